#include "cbc-core/edge/core.hpp"

#include <sched.h>

#include <algorithm>

namespace cbc::edge {
namespace {

constexpr std::size_t least_client_memory = 32 << 20;

std::size_t thread_count(const Configuration& configuration) {
  if (configuration.options.threads > 0) return configuration.options.threads;
  // All that it does passes the one thread of the relay link, and handing over would cost more than it saves.
  if (configuration.mode.uses_relay) return 1;
  cpu_set_t allowed;
  return ::sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

// Enough that threads seldom meet at a lock, and few enough that each store holds several large results, and
// enough of any size for its policy to choose from.
std::size_t store_count(const Options& options, std::size_t threads) {
  const std::size_t most =
      std::min(options.memory.bytes / (4 * options.largest_result), options.memory.entries / 4096);
  return std::clamp<std::size_t>(most, 1, 8 * threads);
}

// An estimate, of the part that grows with the application's schema.
std::size_t bytes_of(const sql::Catalog& catalog) {
  std::size_t sum = 0;
  for (const auto& [oid, relation] : catalog.relations()) {
    sum += 2 * sizeof *relation + relation->columns.size() * sizeof(sql::Column);
    for (const std::string& definition : relation->definitions) sum += definition.size();
  }
  return sum;
}

template <typename Keeper>
std::unique_ptr<Keeper> open_if_named(const std::string& path) {
  return path.empty() ? nullptr : std::make_unique<Keeper>(path);
}

}  // namespace

Core::Core(const Configuration& configuration, std::function<void()> on_links_settled)
    : files_{open_if_named<cache::ResultFiles>(configuration.options.disk_folder)},
      trace_{open_if_named<cache::Trace>(configuration.options.trace_file)},
      shared_{make_shared_state(configuration)},
      on_links_settled_{std::move(on_links_settled)} {
  if (!configuration.mode.uses_origin_service()) shared_->templates.start_over(sql::Catalog::presumed());
  shared_->send_report = [this](std::vector<cache::Change> changes) {
    loop_.post([this, changes = std::move(changes)]() mutable { subscription_->report(std::move(changes)); });
  };
  for (std::size_t i = 0; i < thread_count(configuration); ++i) threads_.emplace_back(*shared_, clients_);
}

std::unique_ptr<session::Database> Core::make_shared_state(const Configuration& configuration) {
  const Options& options = configuration.options;
  const auto subscribe = [this, feed = configuration.mode.feed](cache::Channel channel) {
    if (feed >= Feed::changes) ask_origin(link::Subscribe{channel});
  };
  // NOLINTNEXTLINE(modernize-make-unique): the aggregate cannot be moved.
  return std::unique_ptr<session::Database>{new session::Database{
      {options.rules, subscribe, trace_.get()},
      cache::ResultCache{{options.memory, store_count(options, thread_count(configuration)), options.policy,
                          files_.get(), options.disk, trace_.get()}},
      {configuration.options.lease, [this] { loop_.post([this] { subscription_->on_channel_event(); }); }}}};
}

session::Loops Core::loops_of_threads() {
  session::Loops loops;
  for (Thread& thread : threads_) loops[&thread.worker] = &thread.loop;
  return loops;
}

session::Database& Core::follow_apart(const Configuration& configuration) {
  apart_ = make_shared_state(configuration);
  shared_->templates.start_over(sql::Catalog::presumed());
  return *apart_;
}

void Core::follow(const Configuration& configuration, std::optional<net::TlsContext> tls,
                  Follower& follower) {
  subscription_ = std::make_shared<Subscription>(loop_, followed(), follower, configuration, std::move(tls),
                                                 await_link());
}

void Core::ask_origin(const link::ToOrigin& request) {
  loop_.post([this, request] { subscription_->send(request); });
}

std::function<void()> Core::await_link() {
  ++unsettled_links_;
  return [this] {
    loop_.post([this] {
      if (--unsettled_links_ == 0) on_links_settled_();
    });
  };
}

void Core::apply(const Options& options) {
  shared_->templates.set_rules(options.rules);
  followed().templates.set_rules(options.rules);
  shared_->results.use_at_most(store_count(options, threads_.size()));
  shared_->results.set_limits(options.memory, options.disk);
  shared_->largest_result = options.largest_result;
  shared_->client_memory.set_limit(
      std::max({least_client_memory, options.memory.bytes / 8, 8 * options.largest_result}));
  shared_->largest_message = options.largest_message;
  shared_->defer_begin = options.defer_begin;
  shared_->fence_wait = options.fence_wait;
}

void Core::purge() {
  followed().templates.retire_all();
  shared_->results.clear();
}

void Core::add_to(Statistics& now) const {
  const cache::Tiers::Totals totals = shared_->results.totals();
  if (subscription_) now.outage = subscription_->outage();
  now.is_caching = followed().gate.is_open(Clock::now());
  now.clients = clients_.connected;
  now.client_bytes = shared_->client_memory.used();
  now.template_bytes = followed().templates.bytes();
  now.catalog_bytes = bytes_of(*followed().templates.catalog());
  now.client_limit = shared_->client_memory.limit();
  now.store = totals.memory;
  if (files_) now.disk = {totals.disk, totals.disk_hits, files_->failures()};
  for (const Thread& thread : threads_) now.add(thread.worker.counters);
}

}  // namespace cbc::edge
