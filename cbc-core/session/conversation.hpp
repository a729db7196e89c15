#pragma once

#include "cbc-core/clock.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::session {

// Past this much unsent output, nothing more is produced or read.
inline constexpr std::size_t high_water = 256 << 10;

// One peer of a conversation, without its socket.
struct Peer {
  wire::Buffer& from;
  wire::Buffer& to;
};

// Ends a conversation with a FATAL error to its client.
struct Fatal {
  wire::Error error;
};

// What a mode does between a client that has logged in and its servers. It starts with the server's first
// ReadyForQuery still unread.
class Conversation {
 public:
  virtual ~Conversation() = default;

  // Works through the input. Returns when to be called again if nothing arrives. May throw Fatal.
  virtual TimePoint advance(TimePoint now) = 0;
  // A further time to be called at, which unlike the first need not keep the connection open.
  virtual TimePoint timeout() const { return never; }
  // The memory that it holds for its client, beside its peers' buffers.
  virtual std::size_t bytes() const { return 0; }
  // Outside any transaction or request, so that closing loses nothing.
  virtual bool is_idle() const = 0;
  // Part of a message has gone to the client, so that an error cannot follow.
  virtual bool is_amid_message() const = 0;
  // No more will come from the client, so nothing may wait for the rest of a request.
  virtual void on_client_ended() {}
  // For a mode that has one, once all that the standby sent has been taken. May throw Fatal.
  virtual void on_standby_lost() {}
};

// The next whole message of a client. Throws Fatal for one that is malformed or too large.
std::optional<wire::Message> next_request(const wire::Buffer& input, std::size_t largest);

// Drops a last message that is incomplete, and puts a Terminate in its place.
void terminate_requests(wire::Buffer& input);

// Follows which messages a server has yet to answer, for those who pass them on as they come. Counting would
// not do: it ignores a Sync during COPY FROM, and a Query between an error and the next Sync.
class Unanswered {
 public:
  // The login's ReadyForQuery is still to come.
  Unanswered() { on_request(wire::request::sync); }

  void on_request(char type);
  // Needs no more of its body than the first byte.
  void on_reply(const wire::Message& reply);

  // The server has answered everything, and last with ReadyForQuery.
  bool is_quiet() const { return types_.empty() && state_ == State::ready; }
  bool in_transaction() const { return in_transaction_; }

 private:
  enum class State { ready, amid_request, skipping, copying };

  void on_copy();
  void drop_until(std::size_t place, State state);

  wire::Buffer types_;  // A byte for each message. The end of a COPY is never the first.
  State state_ = State::ready;
  bool in_transaction_ = false;
};

// Passes a server's messages on one by one, except that a large row streams through in pieces.
class ReplyReader {
 public:
  struct Piece {
    char type() const { return is_whole ? message.type() : wire::reply::data_row; }

    wire::Message message;
    bool is_whole = true;
  };

  // The caller consumes the piece's bytes from `input`.
  std::optional<Piece> next(const wire::Buffer& input, std::size_t largest_whole_row);
  bool is_amid_message() const { return left_of_row_ > 0; }

 private:
  std::size_t left_of_row_ = 0;
};

}  // namespace cbc::session
