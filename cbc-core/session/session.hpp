#pragma once

#include "cbc-core/clock.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::session {

// Past this much unsent output, nothing more is produced or read.
inline constexpr std::size_t high_water = 256 << 10;

// A Peer is a client or a server as two buffers, without its socket.
struct Peer {
  wire::Buffer& from;
  wire::Buffer& to;
};

// A Fatal is thrown to end a session with a FATAL error to its client.
struct Fatal {
  wire::Error error;
};

// A Session serves a client that has logged in, as a state machine without sockets or clocks.
class Session {
 public:
  virtual ~Session() = default;

  // Works through the input. Returns when to be called again if nothing arrives. May throw Fatal.
  virtual TimePoint advance(TimePoint now) = 0;
  // A further time to be called at, which unlike the first need not keep the connection open.
  virtual TimePoint timeout() const { return never; }
  // The memory that it holds for its client, beside its peers' buffers.
  virtual std::size_t bytes() const { return 0; }
  // It is outside any transaction or request, so that closing loses nothing.
  virtual bool is_idle() const = 0;
  // Part of a message has gone to the client, so that an error cannot follow.
  virtual bool is_amid_message() const = 0;
  // No more will come from the client, so nothing may wait for the rest of a request.
  virtual void on_client_ended() {}
};

// The next whole message of a client. Throws Fatal for one that is malformed or too large.
std::optional<wire::Message> next_request(const wire::Buffer& input, std::size_t largest);

// A Directive is a Query of only a comment, such as "/* cbc:page 12 */", which says something of the
// statements that follow. To PostgreSQL it is an empty query, so an application may send it to either.
struct Directive {
  std::string_view name;
  std::string_view value;
};

std::optional<Directive> read_directive(const wire::Message& message);

}  // namespace cbc::session
