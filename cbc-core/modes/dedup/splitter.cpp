#include "cbc-core/modes/dedup/splitter.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "cbc-core/wire/backend.hpp"

namespace cbc::dedup {
namespace {

// The polynomial is irreducible over GF(2).
constexpr std::uint64_t polynomial = 0x3DA3358B4DC173;
constexpr int degree = 53;
constexpr std::size_t rabin_window = 48;
static_assert(rabin_window <= link::smallest_rabin_chunk);

using ByteTable = std::array<std::uint64_t, 256>;

// Returns each byte times x to that power, modulo the polynomial.
constexpr ByteTable shifted_bytes(std::size_t power) {
  ByteTable table{};
  for (std::uint64_t byte = 0; byte < table.size(); ++byte) {
    std::uint64_t rest = byte;
    for (std::size_t i = 0; i < power; ++i) rest = rest << 1 ^ (rest >> (degree - 1) ? polynomial : 0);
    table[byte] = rest;
  }
  return table;
}

std::uint64_t with_byte(std::uint64_t fingerprint, unsigned char byte) {
  static const ByteTable overflow = shifted_bytes(degree);
  return ((fingerprint << 8 | byte) & ((1ULL << degree) - 1)) ^ overflow[fingerprint >> (degree - 8)];
}

// Returns the size of the first chunk of `bytes`, which ends where the Rabin fingerprint of the 48 bytes
// before has a rare value, or nothing if they run out first.
std::optional<std::size_t> first_rabin_chunk(std::string_view bytes, const link::RelayTerms& terms) {
  static const ByteTable leaving = shifted_bytes(8 * (rabin_window - 1));
  if (bytes.size() < terms.rabin_minimum) return std::nullopt;
  // The rare values are high ones, because a run of zeros has the fingerprint zero.
  const std::uint32_t rare = UINT32_MAX - UINT32_MAX / (terms.rabin_average - terms.rabin_minimum);
  std::uint64_t fingerprint = 0;
  for (const char byte : bytes.substr(terms.rabin_minimum - rabin_window, rabin_window))
    fingerprint = with_byte(fingerprint, byte);
  for (std::size_t size = terms.rabin_minimum;; ++size) {
    if (static_cast<std::uint32_t>(fingerprint) >= rare || size == link::largest_fragment) return size;
    if (size == bytes.size()) return std::nullopt;
    fingerprint ^= leaving[static_cast<unsigned char>(bytes[size - rabin_window])];
    fingerprint = with_byte(fingerprint, bytes[size]);
  }
}

}  // namespace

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
  while (!ends_result() && gathered_.bytes.size() + taken < link::largest_fragment) {
    const std::string_view rest = replies.substr(taken);
    const bool starts_message = left_of_message_ == 0;
    if (starts_message && rest.size() < wire::header_size) break;
    const std::size_t left = starts_message ? wire::claimed_size(rest) : left_of_message_;
    const std::size_t size = std::min(left, link::largest_fragment);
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
  if (terms_.chunking != link::Chunking::rabin) return piece;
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
