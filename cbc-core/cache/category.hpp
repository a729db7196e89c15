#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace cbc::cache {

// DBProxy's classes of cacheable reads, by how a cache can answer them.
enum class Category : std::uint8_t { simple, top_n, exact_match };

inline constexpr std::array<std::string_view, 3> category_names{"simple", "top_n", "exact_match"};

}  // namespace cbc::cache
