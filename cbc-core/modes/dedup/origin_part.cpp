#include "cbc-core/modes/dedup/origin_part.hpp"

#include <spdlog/spdlog.h>

#include <list>
#include <utility>

#include "cbc-core/flags/setters.hpp"
#include "cbc-core/net/listener.hpp"
#include "support/error.hpp"

namespace cbc::dedup {
namespace {

enum class RelayedLogins { automatic, off, passwords, all };

struct OriginOptions {
  bool operator==(const OriginOptions&) const = default;

  RelayedLogins relayed = RelayedLogins::automatic;
};

flags::Flags origin_flags(origin::Options& options) {
  return {flags::Flag{"relay", "LOGINS",
                      "Whom it relays for deduplication: off, passwords, all or auto (default)",
                      flags::one_of(options.of_modes.of<OriginOptions>().relayed, "value",
                                    {"auto", "off", "passwords", "all"})}};
}

bool is_loopback_port(const Endpoint& endpoint) { return net::is_local(endpoint) && !endpoint.is_unix(); }

// A relayed login has the rights that pg_hba.conf gives the service's address, so a service that was started
// for invalidations opens no such door to other hosts unasked.
RelayPolicy relay_policy(const origin::Options& options, const BlockingConnection& database) {
  const RelayedLogins relayed = options.of_modes.of<OriginOptions>().relayed;
  if (relayed == RelayedLogins::off) return "it was started with --relay off";
  const bool is_automatic = relayed == RelayedLogins::automatic;
  if (is_automatic && options.changes != origin::Changes::none && !net::is_local(options.listen))
    return "it was started without --relay passwords, which edges on other hosts need";
  try {
    Destination destination{address_of(database)};
    // Whoever reaches a service on loopback could just as well connect to a database on loopback.
    const bool lends_nothing =
        is_loopback_port(options.listen) && is_loopback_port(destination.address.server);
    destination.admits_all = relayed == RelayedLogins::all || (is_automatic && lends_nothing);
    destination.database = PQdb(database.handle());
    return destination;
  } catch (const SetupError& error) {
    return fmt::format("it cannot set up TLS to the database: {}", error.what());
  }
}

// An OriginLink joins an OriginEnd to an edge's socket and to the database. It lives for as long as its
// channel is open.
class OriginLink final : public net::ChannelOwner, public std::enable_shared_from_this<OriginLink> {
 public:
  // Each new connection goes to where `destination` then leads.
  OriginLink(net::Loop& loop, const Destination& destination, std::shared_ptr<net::SocketChannel> channel,
             const link::RelayTerms& terms)
      : loop_{loop}, channel_{std::move(channel)}, timer_{loop, [this] { shared_from_this()->flush(); }} {
    end_.emplace(terms, [this, &destination](StreamId id, std::string_view packet) {
      return dial_database(loop_, destination, packet, [this, id] { on_backend_event(id); });
    });
  }

  void on_channel_event() override {
    if (!end_) return;
    if (!end_->read(channel_->input)) return drop("it does not speak the relay's protocol");
    if (channel_->ended()) return drop(channel_->failure());
    flush();
  }

  void forget() {
    if (end_) end_->forget();
  }

  void drop(const std::string& reason) {
    if (!end_) return;
    end_.reset();
    channel_->close();
    reason.empty() ? spdlog::info("an edge's relay link has closed")
                   : spdlog::warn("closed an edge's relay link: {}", reason);
  }

 private:
  // The replies that one turn of the loop brings share a packet.
  void on_backend_event(StreamId id) {
    end_->notice(id);
    if (std::exchange(will_flush_, true)) return;
    loop_.post([weak = weak_from_this()] {
      const auto self = weak.lock();
      if (!self) return;
      self->will_flush_ = false;
      self->flush();
    });
  }

  void flush() {
    if (!end_) return;
    channel_->drain([this] { end_->write(channel_->output, Clock::now()); });
    if (channel_->backlog() == 0) timer_.set(end_->next_due());
  }

  net::Loop& loop_;
  std::shared_ptr<net::SocketChannel> channel_;
  net::Timer timer_;
  std::optional<OriginEnd> end_;
  bool will_flush_ = false;
};

// The RelayService holds the relay links, each with the database connections of one edge. It opens none that
// the policy forbids.
class RelayService final : public origin::ModeService {
 public:
  RelayService(net::Loop& loop, const origin::Options& options) : loop_{loop}, options_{options} {}
  ~RelayService() override {
    for (const auto& weak : links_) {
      if (const auto open = weak.lock()) open->drop("");
    }
  }

  void on_connected(const BlockingConnection& database) override {
    loop_.post([this, policy = relay_policy(options_, database)] {
      policy_ = policy;
      if (const auto* const destination = std::get_if<Destination>(&policy)) destination_ = *destination;
    });
  }

  bool on_greeting(origin::EdgeLink& edge, const link::ToOrigin& greeting) override {
    const auto* const request = std::get_if<link::OpenRelay>(&greeting);
    if (!request) return false;
    if (request->version != relay_version || !request->terms.are_valid()) {
      edge.refuse(origin::other_version);
    } else if (const auto reason = objection(policy_, request->sslmode)) {
      edge.refuse(*reason);
    } else {
      edge.send(link::Relaying{});
      admit(edge.channel(), request->terms);
    }
    return true;
  }

  // From now on, no edge is assumed to hold anything.
  void on_sighup() override {
    for (const auto& weak : links_) {
      if (const auto open = weak.lock()) open->forget();
    }
  }

 private:
  void admit(const std::shared_ptr<net::SocketChannel>& channel, const link::RelayTerms& terms) {
    spdlog::info("relaying an edge's connections to {}", destination_->address.server.text());
    links_.remove_if([](const auto& weak) { return weak.expired(); });
    channel->limit_unsent(enough_output);
    const auto opened = std::make_shared<OriginLink>(loop_, *destination_, channel, terms);
    links_.push_back(opened);
    channel->hand_to(opened);
    opened->on_channel_event();
  }

  net::Loop& loop_;
  const origin::Options& options_;
  RelayPolicy policy_;
  std::optional<Destination> destination_;  // Links that are open keep it when the policy has none.
  std::list<std::weak_ptr<OriginLink>> links_;
};

std::unique_ptr<origin::ModeService> start_relay_service(net::Loop& loop, const origin::Options& options) {
  if (options.changes == origin::Changes::none &&
      options.of_modes.of<OriginOptions>().relayed == RelayedLogins::off)
    throw SetupError{
        "with --changes none and --relay off the service has nothing to do; leave one of them out"};
  return std::make_unique<RelayService>(loop, options);
}

}  // namespace

std::optional<std::string> objection(const RelayPolicy& policy, SslMode wanted) {
  if (const auto* const reason = std::get_if<std::string>(&policy)) return *reason;
  const UpstreamAddress& address = std::get<Destination>(policy).address;
  if (wanted < SslMode::require || wanted <= address.mode || net::is_local(address.server))
    return std::nullopt;
  return "the sslmode in its --db is weaker than this edge's --upstream-sslmode";
}

origin::ModePart origin_part() { return {origin_flags, start_relay_service}; }

}  // namespace cbc::dedup
