#include "cbc-core/modes/on-demand/on_demand.hpp"

#include <spdlog/spdlog.h>

#include "support/system.hpp"

namespace cbc::demand {
namespace {

constexpr std::chrono::milliseconds between_looks{500};
// For the word to pass the registry, the rescued edge and its site, and for the last browsers to come.
constexpr std::chrono::seconds time_to_leave{3};

}  // namespace

OnDemand::OnDemand(Options options, std::string_view secret, session::Database& database, net::Loop& loop,
                   const session::Loops& loops, Tell tell)
    : options_{std::move(options)},
      tell_{std::move(tell)},
      cache_{database.templates},
      next_look_{loop, [this] { look(); }} {
  const std::string key = secret.empty() ? random_hex(32) : std::string{secret};
  for (const auto& [worker, its_loop] : loops) {
    if (options_.memcached) memcached_.try_emplace(worker, *its_loop, *options_.memcached, key);
  }
  database.send_report = [this, send = database.send_report](session::WriteReport report) {
    cache_.on_commit(report);
    send(std::move(report));
  };
  follow_controller();
  next_look_.set(Clock::now());
}

std::unique_ptr<session::ResultSource> OnDemand::source(const session::SourceContext& session) {
  if (options_.memcached) return cache_.source(memcached_.at(&session.worker), session.wake);
  return cache_.source(memory_, session.wake);
}

void OnDemand::look() {
  const TimePoint now = Clock::now();
  controller_.on_load(meter_.measure(now), now);
  follow_controller();
  if (options_.uses_registry()) tell_(controller_.standing());
  next_look_.set(now + between_looks);
}

void OnDemand::on_assignment(link::Assignment assignment) {
  const bool was_rescuing = controller_.state() == State::rescue;
  controller_.on_assignment(std::move(assignment), Clock::now());
  follow_controller();
  if (was_rescuing != (controller_.state() == State::rescue)) tell_(controller_.standing());
}

void OnDemand::follow_controller() {
  cache_.set(controller_.is_caching(), controller_.terms());
  const std::string words = fmt::format("the cache is {}, in the {} state with {} rescuers",
                                        controller_.is_caching() ? "on" : "off", name_of(controller_.state()),
                                        controller_.rescuers().size());
  if (std::exchange(logged_, words) != words)
    spdlog::info("{}, at {}% load", words, controller_.standing().load_percent);
}

Duration OnDemand::withdraw() {
  if (options_.offered_site.empty()) return {};
  controller_.withdraw();
  tell_(controller_.standing());
  return time_to_leave;
}

void OnDemand::purge() {
  cache_.purge();
  memory_.clear();
}

Statistics OnDemand::statistics() const {
  Statistics now{.state = controller_.state(),
                 .is_on = controller_.is_caching(),
                 .load_percent = controller_.standing().load_percent,
                 .store = memory_.totals()};
  for (const link::Rescuer& rescuer : controller_.rescuers()) now.rescuers.push_back(rescuer.site);
  for (const auto& [worker, storage] : memcached_)
    now.memcached_failures = now.memcached_failures.value_or(0) + storage.failures();
  return now;
}

}  // namespace cbc::demand
