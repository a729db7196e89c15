#include "cbc-core/edge/server.hpp"

#include <malloc.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <csignal>
#include <list>
#include <thread>

#include "cbc-core/edge/connection.hpp"
#include "cbc-core/edge/core.hpp"
#include "cbc-core/edge/monitor.hpp"
#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::edge {
namespace {

using namespace std::chrono_literals;

// The first clients wait this long for the links and the modes, so that they are cached from their first
// statement.
constexpr auto longest_wait_for_links = 3s;
constexpr auto longest_wait_for_modes = 10s;

// A Server is an edge's life: it opens, reloads and drains.
class Server {
 public:
  explicit Server(const ReadConfiguration& read)
      : read_{read}, configuration_{read()}, core_{*configuration_, [this] { open_doors(); }} {
    set_log_level();
    start_modes();
    apply_options();
    for (const Endpoint& endpoint : options().listen) listeners_.emplace_back(core_.loop(), endpoint);
    monitor_.emplace(
        core_.loop(), *configuration_, core_.followed().templates, [this] { return sample(); },
        [this] { purge(); });
  }

  void run() {
    net::Loop& loop = core_.loop();
    if (core_.trace()) {
      core_.trace()->start();
      flush_trace();
    }
    loop.on_signals({SIGINT, SIGTERM, SIGHUP}, [this](int signal) { on_signal(signal); });
    opening_.set(Clock::now() + (core_.awaits_links() ? longest_wait_for_links : 0s));
    if (core_.subscription()) core_.subscription()->start();
    for (const auto& mode : modes_) mode->start();
    std::vector<std::jthread> running;
    running.reserve(core_.threads().size());
    for (Thread& thread : core_.threads()) running.emplace_back([&thread] { thread.loop.run(); });
    const auto stop_threads = [this](void*) {
      for_each_connection(&Connection::end_now);
      for (Thread& thread : core_.threads()) {
        thread.loop.post([&thread] {
          thread.clients.pool->close_all_of(thread);
          thread.loop.post([&thread] { thread.loop.stop(); });
        });
      }
    };
    const std::unique_ptr<void, decltype(stop_threads)> at_exit{this, stop_threads};
    loop.run();
    monitor_->write_counters();
    if (core_.subscription()) core_.subscription()->stop();
  }

 private:
  const Options& options() const { return configuration_->options; }

  void set_log_level() const { spdlog::set_level(spdlog::level::from_str(options().log_level)); }

  void start_modes() {
    const Configuration& configuration = *configuration_;
    // It comes first, so that a missing secret is refused before a mode has begun anything.
    auto tls = configuration.mode.feed != Feed::none ? configuration.link_tls() : std::nullopt;
    for (const Mode* const mode : configuration.running) modes_.push_back(mode->start(core_, configuration));
    core_.run(*modes_.front(), configuration, std::move(tls));
  }

  void on_signal(int signal) {
    if (signal == SIGHUP) return reload();
    if (signal == SIGTERM && !is_draining_) return drain();
    core_.loop().stop();
  }

  void open_doors() {
    const bool is_starting =
        std::any_of(modes_.begin(), modes_.end(), std::mem_fn(&RunningMode::is_starting));
    if (is_starting && Clock::now() < started_at_ + longest_wait_for_modes)
      return opening_.set(Clock::now() + 10ms);
    if (std::exchange(is_open_, true) || is_draining_) return;
    for (net::Listener& listener : listeners_)
      listener.start([this](FileDescriptor socket) { hand_over(std::move(socket)); });
    for (const Endpoint& endpoint : options().listen) {
      spdlog::info("listening on {} in mode {}, for the database at {}", endpoint.text(), options().mode,
                   options().upstream.text());
    }
    for (const auto& mode : modes_) mode->open();
  }

  void hand_over(FileDescriptor socket) {
    Thread& thread = core_.threads()[next_thread_++ % core_.threads().size()];
    thread.loop.post([&thread, configuration = configuration_,
                      socket = std::make_shared<FileDescriptor>(std::move(socket))] {
      Connection::start(thread, configuration, std::move(*socket));
    });
  }

  void for_each_connection(void (Connection::*action)()) {
    for (Thread& thread : core_.threads()) {
      thread.loop.post([&thread, action] {
        for (Connection* const connection : std::set{thread.connections}) (connection->*action)();
      });
    }
  }

  void apply_options() {
    core_.apply(options());
    std::size_t needed = (configuration_->mode.uses_standby ? 3 : 2) * options().most_connections + 64;
    for (const auto& mode : modes_) {
      mode->set_limits(options());
      needed += mode->descriptors();
    }
    if (const std::size_t limit = raise_descriptor_limit(); limit < needed) {
      spdlog::warn("{} clients may need {} file descriptors and the limit is {}; raise it with ulimit -n",
                   options().most_connections, needed, limit);
    }
  }

  void reload() {
    try {
      auto fresh = read_();
      if (const auto digest = fresh->secret_digest(); digest && digest != secret_digest_) {
        throw SetupError{
            "the secret in secret-file can change only at a restart; restart, or put the old one back"};
      }
      const auto old = std::exchange(configuration_, std::move(fresh));
      set_log_level();
      apply_options();
      // The stores do not know which of their entries would now be too large.
      if (options().largest_result < old->options.largest_result) purge();
      const bool has_moved =
          options().upstream != old->options.upstream || options().replica != old->options.replica;
      spdlog::info("reloaded the configuration{}",
                   has_moved ? "; the sessions that are open stay with their old servers" : "");
    } catch (const SetupError& error) {
      spdlog::error("kept the old configuration: {}", error.what());
    }
  }

  void drain() {
    spdlog::info("draining: each session ends when it is next idle");
    is_draining_ = true;
    Duration notice{};
    for (const auto& mode : modes_) notice = std::max(notice, mode->drain());
    sessions_needed_until_ = Clock::now() + notice;
    check_drained();
  }

  void check_drained() {
    if (Clock::now() >= sessions_needed_until_ + options().drain_timeout ||
        (listeners_.empty() && core_.clients().connected == 0))
      return core_.loop().stop();
    if (!listeners_.empty() && Clock::now() >= sessions_needed_until_ &&
        std::all_of(modes_.begin(), modes_.end(), std::mem_fn(&RunningMode::is_drained))) {
      listeners_.clear();
      for_each_connection(&Connection::drain);
    }
    draining_.set(Clock::now() + 20ms);
  }

  void flush_trace() {
    core_.trace()->flush();
    flushing_.set(Clock::now() + 1s);
  }

  void purge() {
    core_.purge();
    for (const auto& mode : modes_) mode->purge();
  }

  Statistics sample() const {
    Statistics now{
        .mode = options().mode, .is_draining = is_draining_, .memory_limit = options().memory.bytes};
    core_.add_to(now);
    for (const auto& mode : modes_) mode->add_to(now);
    return now;
  }

  const ReadConfiguration& read_;
  std::shared_ptr<const Configuration> configuration_;
  const std::optional<std::string> secret_digest_ = configuration_->secret_digest();
  Core core_;
  // They come after the core, whose loops they use until they end.
  std::vector<std::unique_ptr<RunningMode>> modes_;
  std::size_t next_thread_ = 0;
  std::list<net::Listener> listeners_;
  std::optional<Monitor> monitor_;
  net::Timer opening_{core_.loop(), [this] { open_doors(); }};
  net::Timer draining_{core_.loop(), [this] { check_drained(); }};
  net::Timer flushing_{core_.loop(), [this] { flush_trace(); }};
  TimePoint started_at_ = Clock::now();
  TimePoint sessions_needed_until_;
  bool is_open_ = false;
  bool is_draining_ = false;
};

}  // namespace

void run_edge(const ReadConfiguration& read) {
  // Left to itself, malloc raises this threshold, and then keeps the pages of outgrown indexes.
  mallopt(M_MMAP_THRESHOLD, 128 << 10);
  Server{read}.run();
}

void check_files(const Configuration& configuration) {
  if (configuration.needs_origin_service()) configuration.link_tls();
  if (configuration.mode.check_files) configuration.mode.check_files(configuration.options);
}

}  // namespace cbc::edge
