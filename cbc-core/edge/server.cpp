#include "cbc-core/edge/server.hpp"

#include <malloc.h>
#include <sched.h>
#include <spdlog/spdlog.h>

#include <csignal>
#include <list>
#include <thread>

#include "cbc-core/content-aware/semantic_cache.hpp"
#include "cbc-core/dedup/tunnel.hpp"
#include "cbc-core/edge/connection.hpp"
#include "cbc-core/edge/monitor.hpp"
#include "cbc-core/edge/subscription.hpp"
#include "cbc-core/link/secret.hpp"
#include "cbc-core/on-demand/on_demand.hpp"
#include "cbc-core/pages/front.hpp"
#include "cbc-core/pages/page_cache.hpp"
#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::edge {
namespace {

using namespace std::chrono_literals;

std::size_t thread_count(const Options& options) {
  cpu_set_t allowed;
  if (options.threads > 0) return options.threads;
  // All that it does passes the one thread of the relay link, and handing over would cost more than it saves.
  if (find_mode(options.mode).uses_relay) return 1;
  return ::sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
}

// Enough that threads seldom meet at a lock, and few enough that each store holds several large results, and
// enough of any size for its policy to choose from.
std::size_t store_count(const Options& options) {
  const std::size_t most =
      std::min(options.memory.bytes / (4 * options.largest_result), options.memory.entries / 4096);
  return std::clamp<std::size_t>(most, 1, 8 * thread_count(options));
}

template <typename Keeper>
std::unique_ptr<Keeper> open_if_named(const std::string& path) {
  return path.empty() ? nullptr : std::make_unique<Keeper>(path);
}

auto fixed_at_start(const Options& o) {
  return std::tie(o.listen, o.origin, o.secret_file, o.mode, o.threads, o.lease, o.policy, o.disk_folder,
                  o.http, o.counters_file, o.template_counters_file, o.trace_file, o.aware, o.dedup,
                  o.dedup_terms, o.on_demand, o.pages);
}

class Server {
 public:
  explicit Server(const std::function<Options()>& read_options)
      : read_options_{read_options},
        configuration_{std::make_shared<Configuration>(read_options())},
        files_{open_if_named<cache::ResultFiles>(options().disk_folder)},
        trace_{open_if_named<cache::Trace>(options().trace_file)},
        shared_{make_shared_state(!mode().is_on_demand && !mode().caches_pages)},
        for_pages_{mode().caches_pages ? make_shared_state(true) : nullptr} {
    if (!mode().uses_origin_service || for_pages_) shared_->templates.start_over(sql::Catalog::presumed());
    shared_->send_report = [this](std::vector<cache::Change> changes) {
      loop_.post(
          [this, changes = std::move(changes)]() mutable { subscription_->report(std::move(changes)); });
    };
    for (std::size_t i = 0; i < thread_count(options()); ++i) threads_.emplace_back(*shared_, clients_);
    if (mode().uses_origin_service) {
      subscription_ =
          std::make_shared<Subscription>(loop_, followed(), set_up_followers(), *options().origin,
                                         link::protection(*options().origin, options().secret_file),
                                         configuration_->lease(), [this] { on_link_settled(); });
      ++unsettled_links_;
    }
    apply_options();
    if (configuration_->uses_relay()) {
      clients_.tunnel = &tunnel_.emplace(threads_.front().loop, *options().origin,
                                         link::protection(*options().origin, options().secret_file),
                                         configuration_->relay_terms(), options().upstream_sslmode,
                                         [this] { loop_.post([this] { on_link_settled(); }); });
      ++unsettled_links_;
    }
    for (const Endpoint& endpoint : options().listen) listeners_.emplace_back(loop_, endpoint);
    monitor_.emplace(
        loop_, options(), followed().templates, [this] { return sample(); }, [this] { purge(); });
  }

  void run() {
    if (trace_) {
      trace_->start();
      flush_trace();
    }
    loop_.on_signals({SIGINT, SIGTERM, SIGHUP}, [this](int signal) {
      signal == SIGHUP ? reload() : signal == SIGTERM && !is_draining_ ? drain() : loop_.stop();
    });
    // The first clients wait a moment for the lease, so that they are cached from their first statement.
    opening_.set(Clock::now() + (unsettled_links_ > 0 ? 3s : 0s));
    if (subscription_) subscription_->start();
    if (semantic_) semantic_->start();
    std::vector<std::jthread> running;
    running.reserve(threads_.size());
    for (Thread& thread : threads_) running.emplace_back([&thread] { thread.loop.run(); });
    const auto stop_threads = [this](void*) {
      for_each_connection(&Connection::end_now);
      for (Thread& thread : threads_) thread.loop.post([&thread] { thread.loop.stop(); });
    };
    const std::unique_ptr<void, decltype(stop_threads)> at_exit{this, stop_threads};
    loop_.run();
    monitor_->write_counters();
    if (subscription_) subscription_->stop();
  }

 private:
  const Options& options() const { return configuration_->options; }
  const Mode& mode() const { return configuration_->mode; }
  // The state that the origin service keeps up to date.
  session::Shared& followed() const { return for_pages_ ? *for_pages_ : *shared_; }

  std::unique_ptr<session::Shared> make_shared_state(bool subscribes) {
    const auto subscribe = [this, subscribes](cache::Channel channel) {
      if (subscribes) ask_origin(link::Subscribe{channel});
    };
    // NOLINTNEXTLINE(modernize-make-unique): the aggregate cannot be moved.
    return std::unique_ptr<session::Shared>{new session::Shared{
        {options().rules, subscribe, trace_.get()},
        cache::ResultCache{{options().memory, store_count(options()), options().policy, files_.get(),
                            options().disk, trace_.get()}},
        {configuration_->lease(), [this] { loop_.post([this] { subscription_->on_channel_event(); }); }}}};
  }

  Subscription::Followers set_up_followers() {
    session::Loops loops;
    for (Thread& thread : threads_) loops[&thread.worker] = &thread.loop;
    if (mode().uses_local_database) {
      semantic_.emplace(options().aware, *shared_, loops,
                        [this](sql::Oid table) { ask_origin(link::FollowRows{table}); });
      return {.copies = &semantic_->index()};
    }
    if (mode().is_on_demand) {
      return {.on_demand =
                  &on_demand_.emplace(options().on_demand, link::read_secret(options().secret_file), *shared_,
                                      loop_, loops, [this](auto standing) { ask_origin(standing); })};
    }
    if (!mode().caches_pages) return {};
    pages_.emplace(
        loop_, options().pages, *options().replica, followed(),
        pages::PageCache::Link{[this](link::ToEdge& news) { subscription_->apply(news); },
                               [this](const std::string& reason) { subscription_->lose(reason); }});
    clients_.sniffer = &pages_->sniffer();
    front_.emplace(loop_, options().pages, *pages_);
    return {.pages = &*pages_};
  }

  void ask_origin(const link::ToOrigin& request) {
    loop_.post([this, request] { subscription_->send(request); });
  }

  void purge() {
    followed().templates.retire_all();
    shared_->results.clear();
    if (semantic_) semantic_->index().purge();
    if (tunnel_) tunnel_->purge();
    if (on_demand_) on_demand_->purge();
    if (pages_) pages_->purge();
  }

  void on_link_settled() {
    if (--unsettled_links_ == 0) open_doors();
  }

  void open_doors() {
    const bool awaits_local_database =
        semantic_ && semantic_->is_starting() && subscription_->outage().empty();
    if (awaits_local_database && Clock::now() < started_at_ + 10s) return opening_.set(Clock::now() + 10ms);
    if (std::exchange(is_open_, true) || is_draining_) return;
    for (net::Listener& listener : listeners_)
      listener.start([this](FileDescriptor socket) { hand_over(std::move(socket)); });
    for (const Endpoint& endpoint : options().listen) {
      spdlog::info("listening on {} in mode {}, for the database at {}", endpoint.text(), options().mode,
                   options().upstream.text());
    }
    if (!front_) return;
    front_->start();
    spdlog::info("serving the pages of {} on {}", options().pages.site.text(), options().pages.listen.text());
  }

  void hand_over(FileDescriptor socket) {
    Thread& thread = threads_[next_thread_++ % threads_.size()];
    thread.loop.post([&thread, configuration = configuration_,
                      socket = std::make_shared<FileDescriptor>(std::move(socket))] {
      Connection::start(thread, configuration, std::move(*socket));
    });
  }

  void for_each_connection(void (Connection::*action)()) {
    for (Thread& thread : threads_) {
      thread.loop.post([&thread, action] {
        for (Connection* const connection : std::set{thread.connections}) (connection->*action)();
      });
    }
  }

  void apply_options() {
    spdlog::set_level(spdlog::level::from_str(options().log_level));
    shared_->templates.set_rules(options().rules);
    followed().templates.set_rules(options().rules);
    shared_->results.set_limits(options().memory, options().disk);
    if (on_demand_) on_demand_->set_limits(options().memory);
    if (pages_) pages_->set_limits(options().memory, options().largest_result);
    shared_->largest_result = options().largest_result;
    shared_->largest_message = options().largest_message;
    shared_->defer_begin = options().defer_begin;
    shared_->fence_wait = options().fence_wait;
    const std::size_t needed =
        3 * options().most_connections + (front_ ? 2 * options().pages.most_browsers : 0) + 64;
    if (const std::size_t limit = raise_descriptor_limit(); limit < needed) {
      spdlog::warn("{} clients may need {} file descriptors and the limit is {}; raise it with ulimit -n",
                   options().most_connections, needed, limit);
    }
  }

  void reload() {
    try {
      Options fresh = read_options_();
      if (fixed_at_start(fresh) != fixed_at_start(options())) {
        throw SetupError{
            "listen, origin, secret-file, mode, threads, lease, replacement, disk, http, counters, "
            "template-counters, trace and the settings of single modes change only at a restart"};
      }
      if (tunnel_ && std::tie(fresh.upstream, fresh.upstream_sslmode) !=
                         std::tie(options().upstream, options().upstream_sslmode))
        throw SetupError{"with a relay link, upstream and upstream-sslmode change only at a restart"};
      configuration_ = std::make_shared<Configuration>(std::move(fresh));
      apply_options();
      spdlog::info("reloaded the configuration");
    } catch (const SetupError& error) {
      spdlog::error("kept the old configuration: {}", error.what());
    }
  }

  void drain() {
    spdlog::info("draining: each session ends when it is next idle");
    is_draining_ = true;
    if (front_) front_->drain();
    sessions_needed_until_ = Clock::now() + (on_demand_ ? on_demand_->withdraw() : 0s);
    drain_deadline_ = sessions_needed_until_ + options().drain_timeout;
    check_drained();
  }

  void flush_trace() {
    trace_->flush();
    flushing_.set(Clock::now() + 1s);
  }

  // The site needs its sessions for as long as it may have pages to make.
  void check_drained() {
    if (Clock::now() >= drain_deadline_ || (listeners_.empty() && clients_.connected == 0))
      return loop_.stop();
    if (!listeners_.empty() && Clock::now() >= sessions_needed_until_ && (!front_ || front_->is_drained())) {
      listeners_.clear();
      for_each_connection(&Connection::drain);
    }
    draining_.set(Clock::now() + 20ms);
  }

  Statistics sample() const {
    const cache::Tiers::Totals totals = shared_->results.totals();
    Statistics now{.mode = options().mode,
                   .outage = subscription_ ? subscription_->outage() : "",
                   .is_caching = followed().gate.is_open(Clock::now()),
                   .is_draining = is_draining_,
                   .clients = clients_.connected,
                   .lagging_writes = shared_->gate.lagging_writes(),
                   .memory_limit = options().memory.bytes,
                   .store = totals.memory};
    if (files_) now.disk = {totals.disk, totals.disk_hits, files_->failures()};
    for (const Thread& thread : threads_) now.add(thread.worker.counters);
    if (semantic_) now.add(semantic_->statistics());
    if (tunnel_) now.relay = tunnel_->statistics();
    if (on_demand_) now.add(on_demand_->statistics());
    if (pages_) now.add(pages_->statistics());
    return now;
  }

  const std::function<Options()>& read_options_;
  std::shared_ptr<const Configuration> configuration_;
  net::Loop loop_;
  std::unique_ptr<cache::ResultFiles> files_;
  std::unique_ptr<cache::Trace> trace_;
  std::unique_ptr<session::Shared> shared_;
  // A page cache's sessions are routed without a catalog, and its sniffer judges them with this one's.
  std::unique_ptr<session::Shared> for_pages_;
  Clients clients_;
  std::deque<Thread> threads_;
  // After the threads, whose loops they use until they end.
  std::optional<aware::SemanticCache> semantic_;
  std::optional<dedup::Tunnel> tunnel_;
  std::optional<demand::OnDemand> on_demand_;
  std::optional<pages::PageCache> pages_;
  std::optional<pages::Front> front_;
  int unsettled_links_ = 0;
  std::size_t next_thread_ = 0;
  std::list<net::Listener> listeners_;
  std::shared_ptr<Subscription> subscription_;
  std::optional<Monitor> monitor_;
  net::Timer opening_{loop_, [this] { open_doors(); }};
  net::Timer draining_{loop_, [this] { check_drained(); }};
  net::Timer flushing_{loop_, [this] { flush_trace(); }};
  TimePoint started_at_ = Clock::now();
  TimePoint drain_deadline_;
  TimePoint sessions_needed_until_;
  bool is_open_ = false;
  bool is_draining_ = false;
};

}  // namespace

void run_edge(const std::function<Options()>& read_options) {
  // Left to itself, malloc raises this threshold, and then keeps the pages of indexes that have been
  // outgrown.
  mallopt(M_MMAP_THRESHOLD, 128 << 10);
  Server{read_options}.run();
}

void check_options(const Options& options) {
  const Configuration configuration{options};
  if (configuration.mode.uses_origin_service || configuration.uses_relay())
    link::protection(*options.origin, options.secret_file);
  if (configuration.mode.is_on_demand) demand::LoadMeter{options.on_demand};
}

}  // namespace cbc::edge
