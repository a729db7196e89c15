#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <vector>

#include "cbc-core/clock.hpp"

namespace cbc::cache {

// A Span is a range of microseconds, with both its ends.
struct Span {
  // Its ends leave room for any sum or difference of two.
  static constexpr std::int64_t farthest = std::int64_t{1} << 61;

  static Span at(TimePoint time) {
    const std::int64_t count = time.time_since_epoch() / std::chrono::microseconds{1};
    return {count, count + 1};
  }

  bool contains(const Span& other) const { return first <= other.first && other.last <= last; }
  void narrow_to(const Span& other) { *this = {std::max(first, other.first), std::min(last, other.last)}; }

  std::int64_t first = -farthest;
  std::int64_t last = farthest;
};

// A Validity says when a result holds. Its first span is of the edge's monotonic clock, and each other is of
// one moving time in the statement. An entry has it ahead of its reply, and its key fixes the number of
// spans.
using Validity = std::vector<Span>;

inline std::string with_validity(const Validity& validity, std::string_view reply) {
  return std::string{reinterpret_cast<const char*>(validity.data()), std::span{validity}.size_bytes()}.append(
      reply);
}

// Takes the validity off an entry's text. False unless it contains all that is asked for.
inline bool take_validity(std::string_view& text, std::span<const Span> asked) {
  for (const Span& one : asked) {
    Span valid;
    std::memcpy(&valid, text.data(), sizeof valid);
    text.remove_prefix(sizeof valid);
    if (!valid.contains(one)) return false;
  }
  return true;
}

}  // namespace cbc::cache
