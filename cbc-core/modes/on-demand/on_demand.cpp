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
  follow_regime();
  next_look_.set(Clock::now());
}

std::unique_ptr<session::ResultSource> OnDemand::source(const session::SourceContext& session) {
  if (options_.memcached) return cache_.source(memcached_.at(&session.worker), session.wake);
  return cache_.source(own_shelf_, session.wake);
}

void OnDemand::look() {
  const TimePoint now = Clock::now();
  regime_.on_load(meter_.measure(now), now);
  follow_regime();
  if (options_.uses_registry()) tell_(regime_.standing());
  next_look_.set(now + between_looks);
}

void OnDemand::on_assignment(link::Assignment assignment) {
  const bool was_rescuing = regime_.state() == State::rescue;
  regime_.on_assignment(std::move(assignment), Clock::now());
  follow_regime();
  if (was_rescuing != (regime_.state() == State::rescue)) tell_(regime_.standing());
}

void OnDemand::follow_regime() {
  cache_.set(regime_.is_caching(), regime_.terms());
  const std::string words =
      fmt::format("the cache is {}, in the {} state with {} rescuers", regime_.is_caching() ? "on" : "off",
                  name_of(regime_.state()), regime_.rescuers().size());
  if (std::exchange(logged_, words) != words)
    spdlog::info("{}, at {}% load", words, regime_.standing().load_percent);
}

Duration OnDemand::withdraw() {
  if (options_.offered_site.empty()) return {};
  regime_.withdraw();
  tell_(regime_.standing());
  return time_to_leave;
}

void OnDemand::purge() {
  cache_.purge();
  own_shelf_.clear();
}

Statistics OnDemand::statistics() const {
  Statistics now{.state = regime_.state(),
                 .is_on = regime_.is_caching(),
                 .load_percent = regime_.standing().load_percent,
                 .store = own_shelf_.totals()};
  for (const link::Rescuer& rescuer : regime_.rescuers()) now.rescuers.push_back(rescuer.site);
  for (const auto& [worker, shelf] : memcached_)
    now.memcached_failures = now.memcached_failures.value_or(0) + shelf.failures();
  return now;
}

}  // namespace cbc::demand
