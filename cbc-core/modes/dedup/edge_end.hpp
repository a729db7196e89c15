#pragma once

#include <deque>
#include <map>
#include <unordered_map>

#include "cbc-core/modes/dedup/compression.hpp"
#include "cbc-core/modes/dedup/frames.hpp"
#include "cbc-core/modes/dedup/recipe.hpp"
#include "cbc-core/net/channel.hpp"

namespace cbc::dedup {

// A Submission is what a stream's user has done since its last one.
struct Submission {
  std::string requests;    // The user keeps within the window.
  std::size_t credit = 0;  // Replies that it has made room for.
  bool ends_requests = false;
  bool closes = false;
};

// A Delivery is what has come for a stream's user.
struct Delivery {
  std::string certificate;
  std::string replies;
  std::size_t credit = 0;
  // This is set once no more replies will come. It is empty unless the connection broke.
  std::optional<std::string> end;
  net::Delays delays;
};

// An EdgeEnd is the edge's end of one relay link, without its socket. It delivers each stream's replies whole
// and in order, and fetches any piece that names a fragment which its store lacks.
class EdgeEnd {
 public:
  using Deliveries = std::map<StreamId, Delivery>;

  EdgeEnd(const link::RelayTerms& terms, Statistics& statistics);

  void open(StreamId id, std::string_view packet);
  void submit(StreamId id, const Submission& submission);

  // Returns false if the origin breaks the protocol.
  bool read(wire::Buffer& input, Deliveries& deliveries);
  // Tells whether the last read left off before a frame's end.
  bool is_amid_frame() const { return is_amid_frame_; }
  // Streams take turns until there is enough output or nothing to add.
  void write(wire::Buffer& output);

  // Empties the store, and tells the origin.
  void forget();
  void ping() { write_frame(urgent_, {Frame::Kind::ping}); }

 private:
  // A piece waits while it is being fetched, or if it has come behind one that is.
  struct Waiting {
    std::uint64_t offset = 0;
    std::size_t size = 0;
    std::string bytes;
  };

  struct Stream {
    wire::Buffer requests;
    std::size_t credit = 0;
    std::uint64_t received = 0;
    std::uint64_t credited = 0;
    std::deque<Waiting> waiting;
    std::optional<std::string> end;
    bool ends_requests = false;
    bool closes = false;
    bool is_queued = false;
  };

  bool apply(const Frame& frame, Deliveries& deliveries);
  bool take_piece(const Frame& frame, Stream& stream, Delivery& delivery);
  bool take_piece_again(const Frame& frame, Stream& stream, Delivery& delivery);
  void serve(StreamId id, wire::Buffer& output);

  Statistics& statistics_;
  Decoder decoder_;
  std::optional<Decompressor> decompressor_;
  wire::Buffer unpacked_;
  wire::Buffer urgent_;
  std::unordered_map<StreamId, Stream> streams_;
  std::deque<StreamId> queue_;
  bool is_amid_frame_ = false;
};

}  // namespace cbc::dedup
