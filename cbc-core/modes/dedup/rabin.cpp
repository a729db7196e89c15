#include "cbc-core/modes/dedup/rabin.hpp"

#include <algorithm>
#include <array>

namespace cbc::dedup {
namespace {

// Irreducible over GF(2).
constexpr std::uint64_t polynomial = 0x3DA3358B4DC173;
constexpr int degree = 53;
constexpr std::size_t rabin_window = 48;
static_assert(rabin_window <= smallest_rabin_chunk);

using ByteTable = std::array<std::uint64_t, 256>;

// Each byte times x to that power, modulo the polynomial.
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

}  // namespace

std::optional<std::size_t> first_rabin_chunk(std::string_view bytes, const Terms& terms) {
  static const ByteTable leaving = shifted_bytes(8 * (rabin_window - 1));
  if (bytes.size() < terms.rabin_minimum) return std::nullopt;
  // High values, because a run of zeros has the fingerprint zero.
  const std::uint32_t rare = UINT32_MAX - UINT32_MAX / (terms.rabin_average - terms.rabin_minimum);
  std::uint64_t fingerprint = 0;
  for (const char byte : bytes.substr(terms.rabin_minimum - rabin_window, rabin_window))
    fingerprint = with_byte(fingerprint, byte);
  for (std::size_t size = terms.rabin_minimum;; ++size) {
    if (static_cast<std::uint32_t>(fingerprint) >= rare || size == largest_fragment) return size;
    if (size == bytes.size()) return std::nullopt;
    fingerprint ^= leaving[static_cast<unsigned char>(bytes[size - rabin_window])];
    fingerprint = with_byte(fingerprint, bytes[size]);
  }
}

}  // namespace cbc::dedup
