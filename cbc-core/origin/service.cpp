#include "cbc-core/origin/service.hpp"

#include <spdlog/spdlog.h>

#include <csignal>
#include <thread>

#include "cbc-core/link/secret.hpp"
#include "cbc-core/net/listener.hpp"
#include "cbc-core/origin/catalog_poller.hpp"
#include "cbc-core/origin/invalidator.hpp"
#include "cbc-core/origin/postgres_io.hpp"
#include "cbc-core/origin/wal_watchdog.hpp"
#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::origin {
namespace {

ModeServices start_modes(std::span<const ModePart> parts, net::Loop& loop, const Options& options) {
  ModeServices modes;
  for (const ModePart& part : parts) {
    if (part.start) modes.push_back(part.start(loop, options));
  }
  return modes;
}

// The Service has two threads: the loop's, which talks to edges, and the database's, which may block. It
// listens only once it has followed the database.
class Service {
 public:
  Service(const Options& options, std::span<const ModePart> parts)
      : options_{options},
        modes_{start_modes(parts, loop_, options)},
        greetings_{loop_, link::protection(options.listen, options.secret_file),
                   [this](EdgeLink& edge, const link::ToOrigin& greeting) { on_greeting(edge, greeting); }},
        listener_{loop_, options.listen} {}

  void run() {
    loop_.on_signals({SIGINT, SIGTERM, SIGHUP}, [this](int signal) {
      if (signal != SIGHUP) return loop_.stop();
      for (const auto& mode : modes_) mode->on_sighup();
    });
    if (options_.changes == Changes::wal)
      spdlog::info("starting the change stream, which waits for transactions that are writing now");
    std::thread database_thread{[this] { keep_following(); }};
    loop_.run();
    requests_.stop();
    database_thread.join();
    if (!listening_ && !failure_.empty()) {
      throw SetupError{
          fmt::format("cannot follow the database: {}; run `cbc-proxy doctor` with the same --db "
                      "to see what to change",
                      failure_)};
    }
  }

 private:
  void keep_following() {
    std::uint64_t old_transaction = 0;
    while (!requests_.stopping()) {
      try {
        if (old_transaction) await_transaction(options_.database, old_transaction, requests_.stopping());
        old_transaction = 0;
        follow();
      } catch (const TooMuchWal& excess) {
        old_transaction = excess.transaction();
        loop_.post([this, reason = std::string{excess.what()}] {
          invalidator_.on_stream_lost("it has given up caching: " + reason);
        });
      } catch (const std::runtime_error& error) {
        loop_.post([this, reason = std::string{error.what()}] { on_failed(reason); });
        std::this_thread::sleep_for(std::chrono::milliseconds{requests_.stopping() ? 0 : 300});
      }
    }
  }

  void follow() {
    BlockingConnection database{options_.database, BlockingConnection::Use::queries, requests_.stopping()};
    const auto publish = [this](News news) {
      loop_.post([this, news = std::move(news)]() mutable { invalidator_.publish(std::move(news)); });
    };
    const auto serve = [&](const std::function<void()>& step) {
      for (const auto& mode : modes_) mode->on_connected(database);
      loop_.post([this] { on_started(); });
      while (!requests_.stopping()) step();
    };
    if (options_.changes == Changes::wal) {
      PostgresIo io{options_.database, database, requests_, !options_.secret_file.empty()};
      CommitPublisher publisher{io, requests_, publish};
      serve([&] { publisher.step(); });
    } else if (options_.changes == Changes::templates) {
      CatalogPoller poller{database, requests_, publish};
      serve([&] { poller.step(); });
    } else {
      // The service must still notice when the database goes, as it may come back on another of the
      // connection string's hosts.
      serve([&] {
        if (!requests_.await()) database.query("");
      });
    }
  }

  void on_greeting(EdgeLink& edge, const link::ToOrigin& greeting) {
    const auto* const hello = std::get_if<link::Hello>(&greeting);
    for (const auto& mode : modes_) {
      if (!hello && mode->on_greeting(edge, greeting)) return;
    }
    if (!hello || hello->version != link::version) return edge.refuse(other_version);
    if (options_.changes == Changes::none)
      return edge.refuse("it was started with --changes none, which serves --mode dedup alone");
    if (const auto refusal = invalidator_.admit(edge.channel())) edge.refuse(*refusal);
  }

  void on_started() {
    failure_.clear();
    invalidator_.on_stream_started();
    spdlog::info("following the database; edges are served on {}", options_.listen.text());
    if (std::exchange(listening_, true)) return;
    listener_.start([this](FileDescriptor socket) { greetings_.accept(std::move(socket)); });
  }

  void on_failed(const std::string& reason) {
    invalidator_.on_stream_lost("it has lost the database: " + reason);
    if (std::exchange(failure_, reason) != reason && listening_) {
      spdlog::warn("lost the database, and will keep trying: {}", reason);
    }
    if (!listening_) loop_.stop();
  }

  const Options& options_;
  net::Loop loop_;
  Requests requests_;
  const ModeServices modes_;
  Invalidator invalidator_{loop_, requests_, modes_};
  GreetingReader greetings_;
  net::Listener listener_;
  bool listening_ = false;
  std::string failure_;
};

}  // namespace

void run_service(const Options& options, std::span<const ModePart> parts) {
  raise_descriptor_limit();
  Service{options, parts}.run();
}

}  // namespace cbc::origin
