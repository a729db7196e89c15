#include "cbc-core/modes/dedup/database_backend.hpp"

#include "cbc-core/wire/backend.hpp"
#include "cbc-core/wire/startup.hpp"

namespace cbc::dedup {
namespace {

// This is enough for the splitter to make its next piece.
constexpr std::size_t read_ahead = 2 * largest_piece;

// A DatabaseBackend is a relayed connection to the database. It sends nothing but the start-up packet until
// it knows that the login may go on.
class DatabaseBackend final : public Backend {
 public:
  DatabaseBackend(net::Loop& loop, const Destination& destination, const wire::Startup& startup,
                  std::function<void()> on_event)
      : admits_without_password_{destination.admits_all},
        is_cancel_{startup.kind == wire::Startup::Kind::cancel},
        listener_{std::make_shared<net::ChannelCallback>([this, on_event = std::move(on_event)] {
          if (phase_ == Phase::dialling) await_answer();
          if (phase_ != Phase::dialling) on_event();
        })},
        upstream_{loop, destination.address, startup.bytes, listener_} {}

  // With `trust`, a query sent ahead of the login's answer would run before it could be refused.
  void send(std::string_view requests) override {
    (phase_ == Phase::open ? channel().output : early_requests_).append(requests);
    resume();
  }

  void end_requests() override {
    has_ended_requests_ = true;
    if (phase_ == Phase::open) channel().end_output();
    resume();
  }

  std::optional<State> state() override {
    if (phase_ == Phase::dialling) return std::nullopt;
    if (phase_ == Phase::refused) return State{.replies = refusal_, .end = failure_};
    const auto end = channel().ended() ? std::optional<std::string_view>{channel().failure()} : std::nullopt;
    return State{channel().input, channel().backlog(), certificate_, end};
  }

  void resume() override { channel().pump(phase_ != Phase::refused && channel().input.size() < read_ahead); }

 private:
  enum class Phase { dialling, open, refused };

  net::Channel& channel() { return upstream_.channel(); }

  void await_answer() {
    if (!upstream_.advance()) return resume();
    if (upstream_.is_admitted_at_once() && !admits_without_password_) return refuse();
    if (!upstream_.failure().empty()) {
      if (!has_taken_cancel()) failure_ = upstream_.failure();
      phase_ = Phase::refused;
      return;
    }
    phase_ = Phase::open;
    certificate_ = channel().peer_certificate();
    early_requests_.move_to(channel().output);
    if (has_ended_requests_) channel().end_output();
    resume();
  }

  // PostgreSQL closes without a word. A failure would make the edge cancel again.
  bool has_taken_cancel() {
    const net::Tls* const tls = channel().tls();
    return is_cancel_ && channel().ended() && (tls ? tls->established() : channel().failure().empty());
  }

  void refuse() {
    wire::write_fatal(refusal_,
                      {"28000", "cbc-proxy origin does not relay a login that needs no password",
                       "The database sees the service's address and not the edge's. Have pg_hba.conf "
                       "ask that address for a password, or start the service with --relay all."});
    phase_ = Phase::refused;
  }

  bool admits_without_password_;
  bool is_cancel_;
  std::shared_ptr<net::ChannelOwner> listener_;
  Upstream upstream_;
  Phase phase_ = Phase::dialling;
  wire::Buffer early_requests_;
  bool has_ended_requests_ = false;
  std::string certificate_;
  wire::Buffer refusal_;
  std::string failure_;
};

// A DeclinedBackend fails at once. That sends the edge straight to the database, where pg_hba.conf judges the
// edge's own address.
class DeclinedBackend final : public Backend {
 public:
  void send(std::string_view /*requests*/) override {}
  void end_requests() override {}
  std::optional<State> state() override { return State{.replies = none_, .end = "it is not relayed"}; }
  void resume() override {}

 private:
  wire::Buffer none_;
};

}  // namespace

std::unique_ptr<Backend> dial_database(net::Loop& loop, const Destination& destination,
                                       std::string_view packet, std::function<void()> on_event) {
  using Kind = wire::Startup::Kind;
  const auto parsed = wire::next_startup(packet);
  const auto* const startup = std::get_if<wire::Startup>(&parsed);
  if (!startup || startup->bytes != packet || (startup->kind != Kind::login && startup->kind != Kind::cancel))
    return nullptr;
  if (startup->kind == Kind::login && !destination.admits_all &&
      (startup->parameters.contains("replication") || startup->database() != destination.database))
    return std::make_unique<DeclinedBackend>();
  return std::make_unique<DatabaseBackend>(loop, destination, *startup, std::move(on_event));
}

}  // namespace cbc::dedup
