#pragma once

#include <cstdint>
#include <string>

// Ganesh: every query runs at the origin, and what the edge already holds crosses the link as a hash.
namespace cbc::dedup {

enum class Chunking : std::uint8_t { rows, rabin, none };
enum class Compression : std::uint8_t { none, zstd, zstd_long };

inline constexpr std::size_t largest_fragment = 64 << 10;
inline constexpr std::size_t smallest_rabin_chunk = 64;

// What an edge asks for, and both ends then keep to for the life of one link.
struct Terms {
  bool are_valid() const {
    return chunking <= Chunking::none && compression <= Compression::zstd_long &&
           smallest_rabin_chunk <= rabin_minimum && rabin_minimum < rabin_average &&
           rabin_average <= largest_fragment;
  }
  bool operator==(const Terms&) const = default;

  std::size_t store_bytes = 0;
  Chunking chunking = Chunking::rows;
  std::size_t rabin_average = 4 << 10;
  std::size_t rabin_minimum = 256;
  Compression compression = Compression::none;
  // Random for each link, so that nobody who writes rows can search for two with one digest.
  std::string salt;
};

}  // namespace cbc::dedup
