#pragma once

#include <algorithm>
#include <atomic>
#include <memory>

#include "cbc-core/wire/message.hpp"

// A relay link carries frames after its greeting. A frame is its kind, three numbers of seven bits to the
// byte (stream, `number`, and the payload's size), and the payload. A stream is one database connection.
namespace cbc::dedup {

inline constexpr std::uint32_t relay_version = 1;

using StreamId = std::uint64_t;

// This is the most that a stream may have on its way or unread, in each direction.
inline constexpr std::size_t window = 4 << 20;
// Less credit than this is not worth a frame of its own.
inline constexpr std::size_t credit_step = 64 << 10;
// With this much waiting for the socket, no more is written, so that a short reply overtakes a long one.
inline constexpr std::size_t enough_output = 32 << 10;

struct Frame {
  enum class Kind : std::uint8_t {
    // From the edge.
    open,      // A start-up packet.
    requests,  // Bytes for the database, if any. `number` is credit for replies.
    fetch,     // The piece that starts at the offset `number` named something that the edge lacks.
    close,
    reset,  // The edge has lost its store.
    // From either. The origin gives a reason if the connection broke.
    end,
    // From the origin.
    piece,        // The recipe for the next `number` bytes.
    piece_again,  // A recipe that needs no store, for the piece at the offset `number`.
    credit,       // For `number` bytes of requests.
    certificate,  // The digest of the one that the database showed.
    // From the edge, and back.
    ping,
  };

  Kind kind = Kind::reset;
  StreamId stream = 0;
  std::uint64_t number = 0;
  std::string_view payload;
};

void write_frame(wire::Buffer& output, const Frame& frame);

// Takes the frame off the front of `input`.
std::variant<Frame, wire::Incomplete, wire::Malformed> next_frame(std::string_view& input);

// Hands over each whole frame, and consumes them. Returns false at one that is malformed, or that `apply`
// refuses.
template <typename Apply>
bool read_frames(wire::Buffer& input, Apply apply) {
  std::string_view rest = input.view();
  auto next = next_frame(rest);
  while (std::holds_alternative<Frame>(next) && apply(std::get<Frame>(next))) next = next_frame(rest);
  input.consume(input.size() - rest.size());
  return std::holds_alternative<wire::Incomplete>(next);
}

void append_number(std::string& output, std::uint64_t number);
std::uint64_t read_number(wire::Reader& input);

// A Window counts the bytes that one stream has sent in one direction and has no credit for yet. Each stream
// may have a few. The rest of its window it borrows from a reserve that all share, so that slow peers cannot
// each fill a whole one, nor stop the others.
class Window {
 public:
  using Borrowed = std::shared_ptr<std::atomic<std::size_t>>;

  static constexpr std::size_t own = 4 * credit_step;
  static constexpr std::size_t reserve = 8 * window;

  static Borrowed make_reserve() { return std::make_shared<std::atomic<std::size_t>>(0); }

  explicit Window(Borrowed by_all) : by_all_{std::move(by_all)} {}
  Window(Window&&) = default;
  ~Window() {
    if (by_all_) set_used(0);
  }

  std::size_t used() const { return used_; }
  std::size_t room() const {
    const std::size_t spare = reserve - std::min<std::size_t>(reserve, *by_all_);
    const std::size_t most = std::min(window, own + borrowed() + spare);
    return most - std::min(most, used_);
  }

  void on_sent(std::size_t bytes) { set_used(used_ + bytes); }
  void on_credit(std::size_t bytes) { set_used(used_ - std::min(used_, bytes)); }

 private:
  std::size_t borrowed() const { return used_ - std::min(used_, own); }

  void set_used(std::size_t bytes) {
    const std::size_t before = borrowed();
    used_ = bytes;
    if (borrowed() != before) *by_all_ += borrowed() - before;
  }

  Borrowed by_all_;
  std::size_t used_ = 0;
};

}  // namespace cbc::dedup
