#pragma once

#include <string_view>

namespace cbc::cache {

// A KeyHash is seeded by chance in each process, so that clients cannot choose keys that collide.
struct KeyHash {
  using is_transparent = void;
  std::size_t operator()(std::string_view key) const;
};

}  // namespace cbc::cache
