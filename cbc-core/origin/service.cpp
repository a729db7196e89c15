#include "cbc-core/origin/service.hpp"

#include <spdlog/spdlog.h>

#include <csignal>
#include <thread>

#include "cbc-core/modes/dedup/frames.hpp"
#include "cbc-core/link/secret.hpp"
#include "cbc-core/net/listener.hpp"
#include "cbc-core/origin/bystander.hpp"
#include "cbc-core/origin/follower.hpp"
#include "cbc-core/origin/invalidator.hpp"
#include "cbc-core/origin/poller.hpp"
#include "cbc-core/origin/reception.hpp"
#include "cbc-core/origin/relay_policy.hpp"
#include "cbc-core/origin/wal_watchdog.hpp"
#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::origin {
namespace {

class Service {
 public:
  explicit Service(const Options& options)
      : options_{options},
        reception_{
            loop_, link::protection(options.listen, options.secret_file),
            [this](const auto& channel, const link::ToOrigin& greeting) { return admit(channel, greeting); }},
        listener_{loop_, options.listen} {}

  void run() {
    loop_.on_signals({SIGINT, SIGTERM, SIGHUP},
                     [this](int signal) { signal == SIGHUP ? relay_.forget() : loop_.stop(); });
    if (options_.changes == Changes::wal)
      spdlog::info("starting the change stream, which waits for transactions that are writing now");
    std::thread follower{[this] {
      if (options_.changes == Changes::wal) follow<Follower>();
      if (options_.changes == Changes::templates) follow<Poller>();
      if (options_.changes == Changes::none) follow<Bystander>();
    }};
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
    std::uint64_t old_transaction = 0;
    while (!requests_.stopping()) {
      try {
        if (old_transaction) await_transaction(options_.database, old_transaction, requests_.stopping());
        old_transaction = 0;
        Source follower{
            options_.database, requests_, [this](News news) {
              loop_.post([this, news = std::move(news)]() mutable { invalidator_.publish(std::move(news)); });
            }};
        loop_.post([this, policy = relay_policy(options_, follower.database())] { on_started(policy); });
        while (!requests_.stopping()) follower.step();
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

  std::optional<std::string> admit(const std::shared_ptr<net::SocketChannel>& channel,
                                   const link::ToOrigin& greeting) {
    constexpr auto other_version = "it is of another version; upgrade both ends together";
    if (const auto* const hello = std::get_if<link::Hello>(&greeting)) {
      if (hello->version != link::version) return other_version;
      if (options_.changes == Changes::none)
        return "it was started with --changes none, which serves --mode dedup alone";
      return invalidator_.admit(channel);
    }
    const auto& [version, terms, sslmode] = std::get<link::OpenRelay>(greeting);
    if (version != dedup::relay_version || !terms.are_valid()) return other_version;
    if (auto reason = objection(relay_policy_, sslmode)) return reason;
    link::write(channel->output, link::ToEdge{link::Relaying{}});
    relay_.admit(channel, terms);
    return std::nullopt;
  }

  void on_started(const RelayPolicy& policy) {
    relay_policy_ = policy;
    if (const auto* const destination = std::get_if<dedup::Destination>(&policy))
      relay_.set_destination(*destination);
    failure_.clear();
    invalidator_.on_stream_started();
    spdlog::info("following the database; edges are served on {}", options_.listen.text());
    if (std::exchange(listening_, true)) return;
    listener_.start([this](FileDescriptor socket) { reception_.accept(std::move(socket)); });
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
  Invalidator invalidator_{loop_, requests_};
  dedup::Relay relay_{loop_};
  RelayPolicy relay_policy_;
  Reception reception_;
  net::Listener listener_;
  bool listening_ = false;
  std::string failure_;
};

}  // namespace

void run_service(const Options& options) {
  if (options.changes == Changes::none && options.relaying == Relaying::off)
    throw SetupError{
        "with --changes none and --relay off the service has nothing to do; leave one of them out"};
  raise_descriptor_limit();
  Service{options}.run();
}

}  // namespace cbc::origin
