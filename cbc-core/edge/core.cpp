#include "cbc-core/edge/core.hpp"

#include <sched.h>

#include <algorithm>

namespace cbc::edge {
namespace {

constexpr std::size_t least_client_memory = 32 << 20;

std::size_t thread_count(const Options& options) {
  if (options.threads > 0) return options.threads;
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

template <typename File>
std::unique_ptr<File> open_if_named(const std::string& path) {
  return path.empty() ? nullptr : std::make_unique<File>(path);
}

}  // namespace

Core::Core(const Configuration& configuration, std::function<void()> on_links_settled)
    : files_{open_if_named<cache::ResultFiles>(configuration.options.disk_folder)},
      trace_{open_if_named<cache::Trace>(configuration.options.trace_file)},
      database_{make_database(configuration)},
      on_links_settled_{std::move(on_links_settled)} {
  if (configuration.mode.feed == Feed::none) database_->templates.start_over(sql::Catalog::presumed());
  clients_.pool = &pool_;
  database_->send_report = [this](session::WriteReport report) {
    loop_.post(
        [this, changes = std::move(report.changes)]() mutable { subscription_->report(std::move(changes)); });
  };
  for (std::size_t i = 0; i < thread_count(configuration.options); ++i)
    threads_.emplace_back(*database_, clients_);
}

std::unique_ptr<session::Database> Core::make_database(const Configuration& configuration) {
  const Options& options = configuration.options;
  const auto subscribe = [this, feed = configuration.mode.feed](cache::Channel channel) {
    if (feed >= Feed::changes) ask_origin(link::Subscribe{channel});
  };
  // NOLINTNEXTLINE(modernize-make-unique): the aggregate cannot be moved.
  return std::unique_ptr<session::Database>{new session::Database{
      {options.rules, subscribe, trace_.get()},
      cache::ResultCache{{options.memory, store_count(options, thread_count(configuration.options)),
                          options.policy, files_.get(), options.disk, trace_.get()}},
      {configuration.options.lease, [this] { loop_.post([this] { subscription_->on_channel_event(); }); }}}};
}

session::Loops Core::loops_of_threads() {
  session::Loops loops;
  for (Thread& thread : threads_) loops[&thread.worker] = &thread.loop;
  return loops;
}

session::Database& Core::follow_apart(const Configuration& configuration) {
  apart_ = make_database(configuration);
  database_->templates.start_over(sql::Catalog::presumed());
  return *apart_;
}

void Core::run(RunningMode& mode, const Configuration& configuration, std::optional<net::TlsContext> tls) {
  clients_.mode = &mode;
  database_->write_policy = mode.write_policy();
  if (configuration.mode.feed == Feed::none) return;
  subscription_ =
      std::make_shared<Subscription>(loop_, followed(), mode, configuration, std::move(tls), await_link());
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
  database_->templates.set_rules(options.rules);
  followed().templates.set_rules(options.rules);
  database_->results.use_at_most(store_count(options, threads_.size()));
  database_->results.set_limits(options.memory, options.disk);
  clients_.options.largest_result = options.largest_result;
  clients_.options.client_memory.set_limit(
      std::max({least_client_memory, options.memory.bytes / 8, 8 * options.largest_result}));
  clients_.options.largest_message = options.largest_message;
  clients_.options.defer_begin = options.defer_begin;
  clients_.options.fence_wait = options.fence_wait;
  pool_.set_limits(options);
}

void Core::purge() {
  followed().templates.retire_all();
  database_->results.clear();
}

void Core::add_to(Statistics& now) const {
  const cache::Tiers::Totals totals = database_->results.totals();
  if (subscription_) now.outage = subscription_->outage();
  now.is_caching = followed().gate.is_open(Clock::now());
  now.invalidation_lag = followed().gate.lag(Clock::now());
  now.clients = clients_.connected;
  now.client_bytes = clients_.options.client_memory.used();
  now.template_bytes = followed().templates.bytes();
  now.catalog_bytes = bytes_of(*followed().templates.catalog());
  now.client_limit = clients_.options.client_memory.limit();
  now.store = totals.memory;
  pool_.add_to(now);
  if (files_) now.disk = {totals.disk, totals.disk_hits, files_->failures()};
  for (const Thread& thread : threads_) now.add(thread.worker.counters);
  for (std::size_t i = 0; i < now.by_category.size(); ++i) {
    const std::string name{cache::category_names[i]};
    const auto& [hits, misses, microseconds] = now.by_category[i];
    now.columns.insert({{name + "_hits", hits}, {name + "_misses", misses}, {name + "_us", microseconds}});
  }
}

}  // namespace cbc::edge
