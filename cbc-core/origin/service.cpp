#include "cbc-core/origin/service.hpp"

#include <spdlog/spdlog.h>

#include <csignal>
#include <thread>

#include "cbc-core/link/secret.hpp"
#include "cbc-core/net/listener.hpp"
#include "cbc-core/origin/follower.hpp"
#include "cbc-core/origin/invalidator.hpp"
#include "cbc-core/origin/poller.hpp"
#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::origin {
namespace {

class Service {
 public:
  explicit Service(const Options& options)
      : options_{options},
        invalidator_{loop_, requests_, link::protection(options.listen, options.secret_file)},
        listener_{loop_, options.listen} {}

  void run() {
    loop_.on_signals({SIGINT, SIGTERM, SIGHUP}, [this](int signal) {
      if (signal != SIGHUP) loop_.stop();
    });
    const bool decodes = options_.source == sql::ChangeSource::wal;
    if (decodes)
      spdlog::info("starting the change stream, which waits for transactions that are writing now");
    std::thread follower{[this, decodes] { decodes ? follow<Follower>() : follow<Poller>(); }};
    loop_.run();
    requests_.stop();
    follower.join();
    if (!listening_ && !failure_.empty()) {
      throw SetupError{
          fmt::format("cannot follow the database: {}; run `cbc-proxy doctor` with the same --db "
                      "to see what to change",
                      failure_)};
    }
  }

 private:
  template <typename Source>
  void follow() {
    while (!requests_.stopping()) {
      try {
        Source follower{
            options_.database, requests_, [this](News news) {
              loop_.post([this, news = std::move(news)]() mutable { invalidator_.publish(std::move(news)); });
            }};
        loop_.post([this] { on_started(); });
        while (!requests_.stopping()) follower.step();
      } catch (const std::runtime_error& error) {
        loop_.post([this, reason = std::string{error.what()}] { on_failed(reason); });
        std::this_thread::sleep_for(std::chrono::milliseconds{requests_.stopping() ? 0 : 300});
      }
    }
  }

  void on_started() {
    failure_.clear();
    invalidator_.on_stream_started();
    spdlog::info("following the database; edges are served on {}", options_.listen.text());
    if (std::exchange(listening_, true)) return;
    listener_.start([this](FileDescriptor socket) { invalidator_.accept(std::move(socket)); });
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
  Invalidator invalidator_;
  net::Listener listener_;
  bool listening_ = false;
  std::string failure_;
};

}  // namespace

void run_service(const Options& options) {
  raise_descriptor_limit();
  Service{options}.run();
}

}  // namespace cbc::origin
