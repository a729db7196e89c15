#pragma once

#include <cstdint>
#include <string>

namespace cbc::link {

enum class Chunking : std::uint8_t { rows, rabin, none };
enum class Compression : std::uint8_t { none, zstd, zstd_long };

inline constexpr std::size_t largest_fragment = 64 << 10;
inline constexpr std::size_t smallest_rabin_chunk = 64;

// RelayTerms says how an edge wants its replies cut up and packed. Both ends keep to it for the life of one
// relay link.
struct RelayTerms {
  bool are_valid() const {
    return chunking <= Chunking::none && compression <= Compression::zstd_long &&
           smallest_rabin_chunk <= rabin_minimum && rabin_minimum < rabin_average &&
           rabin_average <= largest_fragment;
  }
  bool operator==(const RelayTerms&) const = default;

  std::size_t store_bytes = 0;
  Chunking chunking = Chunking::rows;
  std::size_t rabin_average = 4 << 10;
  std::size_t rabin_minimum = 256;
  Compression compression = Compression::none;
  // The salt is random for each link, so that nobody who writes rows can search for two with one digest.
  std::string salt;
};

}  // namespace cbc::link
