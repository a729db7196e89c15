#include "cbc-core/cache/key_hash.hpp"

#include <xxhash.h>

#include <random>

namespace cbc::cache {

std::size_t KeyHash::operator()(std::string_view key) const {
  static const XXH64_hash_t seed = XXH64_hash_t{std::random_device{}()} << 32 | std::random_device{}();
  return XXH3_64bits_withSeed(key.data(), key.size(), seed);
}

}  // namespace cbc::cache
