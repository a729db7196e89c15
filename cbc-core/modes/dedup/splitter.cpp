#include "cbc-core/modes/dedup/splitter.hpp"

#include <utility>

#include "cbc-core/modes/dedup/rabin.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::dedup {

std::optional<Piece> Splitter::next(wire::Buffer& replies, Patience patience) {
  replies.consume(gather(replies.view()));
  if (ends_result() || is_full()) return take(!ends_result());
  if (patience == Patience::everything && !replies.empty()) {
    gathered_.bytes += replies.view();
    gathered_.fragment_sizes.push_back(replies.size());
    replies.consume(replies.size());
  }
  // PostgreSQL sends whenever its buffer is full. Any other pause may be for the client to speak.
  const bool more_is_coming = !replies.empty() || left_of_message_ > 0 || last_type_ == wire::reply::data_row;
  if (!is_holding() || (more_is_coming && patience == Patience::wait_for_result)) return std::nullopt;
  return take(false);
}

bool Splitter::ends_result() const {
  return is_holding() && last_type_ == wire::reply::ready && left_of_message_ == 0;
}

// Each message is a fragment, or several if it is large. Returns how much it took.
std::size_t Splitter::gather(std::string_view replies) {
  std::size_t taken = 0;
  while (!ends_result() && gathered_.bytes.size() + taken < largest_fragment) {
    const std::string_view rest = replies.substr(taken);
    const bool starts_message = left_of_message_ == 0;
    if (starts_message && rest.size() < wire::header_size) break;
    const std::size_t left = starts_message ? wire::claimed_size(rest) : left_of_message_;
    const std::size_t size = std::min(left, largest_fragment);
    if (rest.size() < size) break;
    if (starts_message) last_type_ = rest.front();
    left_of_message_ = left - size;
    gathered_.fragment_sizes.push_back(size);
    taken += size;
    if (last_type_ == wire::reply::ready) break;
  }
  gathered_.bytes += replies.substr(0, taken);
  return taken;
}

Piece Splitter::take(bool may_keep_tail) {
  Piece piece = std::exchange(gathered_, {});
  if (terms_.chunking != Chunking::rabin) return piece;
  piece.fragment_sizes.clear();
  std::string_view rest = piece.bytes;
  while (const auto size = first_rabin_chunk(rest, terms_)) {
    piece.fragment_sizes.push_back(*size);
    rest.remove_prefix(*size);
  }
  if (may_keep_tail) {
    gathered_.bytes = rest;
    piece.bytes.resize(piece.bytes.size() - rest.size());
  } else if (!rest.empty()) {
    piece.fragment_sizes.push_back(rest.size());
  }
  return piece;
}

}  // namespace cbc::dedup
