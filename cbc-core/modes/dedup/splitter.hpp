#pragma once

#include <optional>
#include <vector>

#include "cbc-core/link/relay_terms.hpp"
#include "cbc-core/wire/buffer.hpp"

namespace cbc::dedup {

// A Piece is what crosses the link at once: a whole result, or about 64 KiB of a longer one.
struct Piece {
  std::string bytes;
  std::vector<std::size_t> fragment_sizes;
};

inline constexpr std::size_t largest_piece = 2 * link::largest_fragment;

// A Splitter cuts one connection's replies into pieces, and those into fragments. Where it may wait, the cuts
// depend on the bytes alone and not on how they arrive, so the same result gives the same pieces.
class Splitter {
 public:
  enum class Patience {
    wait_for_result,
    whole_messages,  // The rest of the result is slow to come.
    everything,      // No more will come.
  };

  explicit Splitter(const link::RelayTerms& terms) : terms_{terms} {}

  std::optional<Piece> next(wire::Buffer& replies, Patience patience);

  // It has taken bytes that are in no piece yet.
  bool is_holding() const { return !gathered_.bytes.empty(); }

 private:
  std::size_t gather(std::string_view replies);
  bool ends_result() const;
  bool is_full() const { return gathered_.bytes.size() >= link::largest_fragment; }
  Piece take(bool may_keep_tail);

  const link::RelayTerms& terms_;
  Piece gathered_;
  char last_type_ = 0;
  std::size_t left_of_message_ = 0;
};

}  // namespace cbc::dedup
