#pragma once

#include <deque>
#include <functional>

#include "cbc-core/cache/result_cache.hpp"
#include "cbc-core/session/session.hpp"
#include "cbc-core/session/settings.hpp"
#include "cbc-core/session/statements.hpp"

namespace cbc::session {

// A Probe is what one of the edge's own messages asks the server. `state` is a query for the three that
// follow it, or for the first two.
enum class Probe { none, shape, settings, holdings, state, snapshot, own_xid, flushed_position };

// A ProbedState is what the probes behind a reply say of the state in which that reply was made.
class ProbedState {
 public:
  // `value` is in the binary format.
  void learn(Probe probe, std::optional<std::string_view> value);
  // A snapshot does not list the transaction that took it as running.
  std::optional<cache::Ended> ended() const {
    if (!snapshot_) return std::nullopt;
    return *snapshot_ - (own_xid != 0 && own_xid < xmax_);
  }
  // Keeps the transaction's id, which the next probes need not ask for again.
  void forget() {
    snapshot_.reset();
    position = 0;
  }

  std::uint64_t own_xid = 0;  // Zero if the open transaction has none, or if it is not known.
  cache::Position position = 0;

 private:
  std::optional<cache::Ended> snapshot_;
  std::uint64_t xmax_ = 0;
};

// A Purpose is why a message was sent, and so who gets its replies.
enum class Purpose {
  client,       // It is the client's own.
  voided,       // It is the client's, which has been told that an earlier one failed.
  amid_client,  // The edge has put it amid the client's messages, so the client gets its error.
  optional,     // The edge has sent it with a Sync of its own, and can do without it.
  required,     // The edge has sent it, and the session ends if it fails.
  restoring,    // So it does for this, which brings the backend to the client's settings.
  known_error,  // It is bound to fail, in place of a request whose error is known already.
  source,       // A result source has sent it with a Sync of its own, and its handler gets the replies.
};

class TimeProbe;
struct Reply;
using ReplyHandler = std::function<void(const Reply&)>;

// A Recipient is a purpose, or the handler that the messages of a result source's request share.
struct Recipient {
  Recipient(Purpose why) : purpose{why} {}
  explicit Recipient(ReplyHandler own) : handler{std::make_shared<ReplyHandler>(std::move(own))} {}

  Purpose purpose = Purpose::source;
  std::shared_ptr<ReplyHandler> handler;
};

// A SentMessage is a message to a server whose replies are still to come, and what must be known to take
// them.
struct SentMessage {
  // The reply to a Query or an execution with this is stored if it turns out that it may be.
  struct Cacheable {
    cache::ResultCache::Ticket ticket;
    TimePoint sent_at;
    std::string arguments;
    bool describes = false;
    std::uint32_t row_limit = 0;
    bool ends_request = true;
    std::shared_ptr<TimeProbe> timed;  // It is null for a read that takes an ordinary entry.
  };

  char type = 0;
  Purpose purpose = Purpose::client;
  std::shared_ptr<ReplyHandler> handler;
  Probe probe = Probe::none;
  std::string name;  // It parses, binds or closes the statement of this name.
  std::shared_ptr<Statement> statement;
  std::shared_ptr<const cache::Query> query;  // The edge takes it to run this.
  std::optional<Cacheable> cacheable;
  std::string written_arguments;  // A Bind of a declared write keeps them.
  std::string declared_types;     // A probe of the shape has them as the client's Parse gave them.
  std::string error;              // The client gets this ErrorResponse for a known error.
  std::uint64_t epoch = 0;        // A probe of the settings has that of its sending.
  std::uint64_t drop_count = 0;   // Both probes have one, for ResultCache::is_in_doubt().
  // The last message of a request and its probes has the time of its sending. After its replies, the client
  // gets what was held.
  std::optional<TimePoint> settles;
  bool is_voidable = false;  // It is a Bind that can be reported to have failed although it has run.
  bool closes_statement = false;
  bool may_start_copy = false;
  bool is_flushed = false;
  bool follows_flush = false;  // It is a Query or FunctionCall amid a request that has no Sync yet.
};

// A Reply is one message of a server, or a piece of a row that is too large to hold.
struct Reply {
  char type = 0;
  wire::Message message;
  bool is_whole = true;
  const SentMessage* to = nullptr;  // Null for what the server says unasked, and for a FATAL error.
  bool is_first = false;            // No other reply to that message has come.
};

// A ServerState is what a backend has while it is idle, and so takes along from one client to the next.
struct ServerState {
  std::string process;  // It is the id as the wire has it.
  std::shared_ptr<const Parameters> parameters;
  SharedSettings settings;
  // These two are empty if the edge could not ask at the login. ClientState explains the first.
  std::string login;
  SharedSettings at_login;
  bool has_served_another = false;  // It has not been cleaned since.
};

// A Backend is one connection to a PostgreSQL server, be it the origin or a standby. It knows what is in
// flight there and what the server will skip, and so matches each reply to the message that drew it.
//
// The edge's own messages never touch the unnamed statement, which a simple Query would destroy.
class Backend {
 public:
  // The server ignores a Sync during COPY FROM, so later messages must wait until it is known if one has
  // begun.
  enum class Copy { none, possible, running };

  Backend() = default;
  explicit Backend(Peer peer) { attach(peer, {}); }
  Backend(const Backend&) = delete;

  // What was written without a connection is for the caller to take from output() and send.
  void attach(Peer peer, ServerState state);
  ServerState detach();
  bool is_attached() const { return to_ != &unattached_; }
  ServerState& state() { return state_; }
  // Nothing that it has said or is to say would be lost with it.
  bool is_at_rest() const { return is_idle() && !is_skipping_ && keep_alives_ == 0 && !has_input(); }
  bool is_restoring() const {
    return !in_flight_.empty() && in_flight_.front().purpose == Purpose::restoring;
  }

  const std::deque<SentMessage>& in_flight() const { return in_flight_; }
  bool is_amid_request() const { return is_amid_request_; }
  bool is_idle() const { return in_flight_.empty() && !is_amid_request_; }
  // After an error, the server discards all up to the next Sync.
  bool is_skipping() const { return is_skipping_; }
  Copy copy() const { return copy_; }
  ProbedState& probed() { return probed_; }
  // What is written here must draw no reply, or else be noted with expect().
  wire::Buffer& output() { return *to_; }

  // These are for the client's messages.
  SentMessage& expect(char type, const Recipient& recipient = Purpose::client);
  void begin_request() { is_amid_request_ = true; }
  void end_request() { is_amid_request_ = false; }
  // No more probes will follow the last message.
  void settle_after_last(TimePoint now) { in_flight_.back().settles = now; }
  void expect_copy();
  void on_copy_ended();
  // The client is to get no more replies to the request that is being answered.
  void void_request();

  // These write the edge's own messages.
  SentMessage& parse(std::string_view name, std::string_view sql, std::span<const sql::Oid> types,
                     const Recipient& recipient);
  SentMessage& describe(const wire::Target& target, const Recipient& recipient);
  void close(const wire::Target& target, const Recipient& recipient);
  SentMessage& sync(const Recipient& recipient);
  // It leaves neither statement nor portal, and returns its Execute.
  SentMessage& run(std::string_view sql, const Recipient& recipient,
                   std::string_view arguments = wire::no_arguments);
  // An error in a transaction block leaves that of run() behind.
  void close_own_portal(const Recipient& recipient);
  // It destroys the unnamed statement.
  void simple_query(std::string_view sql, const Recipient& recipient);
  // Its rows are described. The Sync is left to the caller.
  void query(std::string_view sql, std::span<const sql::Oid> types, std::string_view arguments,
             std::uint32_t row_limit, const Recipient& recipient);
  void run_in_unnamed_portal(const Prepared& prepared, std::string_view arguments);
  // Once a pipeline has executed something, it refuses what cannot run in a transaction block.
  void take_snapshot(bool executes);
  // It must stand between two requests. Within a transaction, it would take the first snapshot.
  void call(Probe probe, const Recipient& recipient = Purpose::optional);
  // Makes the server fail here, so that it skips and aborts as after a real error.
  SentMessage& fail(Purpose purpose) { return describe({false, "refused by cbc-proxy"}, purpose); }
  void flush();
  // Restarts the idle server's timers with a Sync that is not counted as in flight, so nothing waits for it.
  void keep_alive();

  // Each reply must be consumed before the next is asked for. Throws Fatal if the server cannot be followed.
  std::optional<Reply> next_reply(std::size_t largest_whole_row);
  void consume(const Reply& reply);
  bool has_input() const { return !from_->empty(); }
  bool is_amid_message() const { return left_of_row_ > 0; }

 private:
  void bind(std::string_view sql, std::span<const sql::Oid> types, std::string_view portal,
            std::string_view arguments, const Recipient& recipient);
  SentMessage& execute(const wire::Execute& execute, const Recipient& recipient);
  std::optional<Reply> next_piece(std::size_t largest_whole_row);
  void match(Reply& reply);
  void learn(Probe probe, const wire::Message& message);
  void on_parameter(std::string_view body);
  void on_error();
  void pop();

  wire::Buffer no_input_;
  wire::Buffer unattached_;
  wire::Buffer* from_ = &no_input_;
  wire::Buffer* to_ = &unattached_;
  ServerState state_;
  std::deque<SentMessage> in_flight_;
  int keep_alives_ = 0;  // They are ahead of all that is in flight.
  bool has_first_replied_ = false;
  bool is_amid_request_ = false;
  bool is_skipping_ = false;
  Copy copy_ = Copy::none;
  ProbedState probed_;
  std::size_t left_of_row_ = 0;
};

inline Fatal lost_track() { return {{"08P01", "cbc-proxy lost track of the database's replies"}}; }

}  // namespace cbc::session
