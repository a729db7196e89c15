#pragma once

#include <deque>
#include <functional>
#include <unordered_map>

#include "cbc-core/clock.hpp"
#include "cbc-core/modes/dedup/compression.hpp"
#include "cbc-core/modes/dedup/frames.hpp"
#include "cbc-core/modes/dedup/recipe.hpp"

namespace cbc::dedup {

// A Backend is a connection to the database, as the origin's end sees it. Destroying it closes the
// connection.
class Backend {
 public:
  struct State {
    wire::Buffer& replies;
    std::size_t unsent_requests = 0;
    std::string_view certificate;
    // This is set once no more replies will come. It is empty unless the connection broke.
    std::optional<std::string_view> end;
  };

  virtual ~Backend() = default;

  virtual void send(std::string_view requests) = 0;
  virtual void end_requests() = 0;
  // Returns nothing until the database has begun to answer.
  virtual std::optional<State> state() = 0;
  // Some replies may have been consumed.
  virtual void resume() = 0;
};

// An OriginEnd is the origin's end of one relay link, without its sockets. It keeps each piece for which it
// has relied on the edge's store until the edge has given credit for it.
class OriginEnd {
 public:
  // It returns null for a packet that starts no connection.
  using Dial = std::function<std::unique_ptr<Backend>(StreamId, std::string_view packet)>;

  OriginEnd(link::RelayTerms terms, Dial dial);

  // Returns false if the edge breaks the protocol.
  bool read(wire::Buffer& input);
  // That stream's backend has a new state.
  void notice(StreamId id);
  // Streams take turns, a piece each, until there is enough output or nothing to add.
  void write(wire::Buffer& output, TimePoint now);
  // Tells when write() will have more, if nothing else happens.
  TimePoint next_due() const { return lingering_.empty() ? never : lingering_.front().first; }

  void forget() { encoder_.forget(); }

 private:
  struct Stream {
    std::unique_ptr<Backend> backend;
    Splitter splitter;
    Window replies;
    std::uint64_t sent = 0;
    std::size_t uncredited_requests = 0;
    // The edge may yet have to fetch these pieces, by their offsets.
    std::deque<std::pair<std::uint64_t, Piece>> guessed;
    TimePoint holds_until = never;
    bool awaits_credit = false;
    bool is_queued = false;
    bool has_certified = false;
    bool has_ended = false;
  };

  bool apply(const Frame& frame);
  bool take_requests(const Frame& frame, Stream& stream);
  bool send_again(const Frame& frame, Stream& stream);
  void serve(StreamId id, Stream& stream, TimePoint now);
  void send(StreamId id, Stream& stream, Piece piece);

  link::RelayTerms terms_;
  Dial dial_;
  Encoder encoder_;
  std::optional<Compressor> compressor_;
  wire::Buffer frames_;
  Window::Borrowed borrowed_ = Window::make_reserve();
  std::unordered_map<StreamId, Stream> streams_;
  std::deque<StreamId> queue_;
  std::deque<std::pair<TimePoint, StreamId>> lingering_;
  bool owes_ping_ = false;
};

}  // namespace cbc::dedup
