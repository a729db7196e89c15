#pragma once

#include <array>
#include <string_view>

// What the data generator and the browsers must agree on.
namespace cbc::browsers::portal {

inline constexpr int tables = 7;
inline constexpr int query_types = 200;
inline constexpr int rows_of_a_shelf = 5;

struct Population {
  std::string_view name;
  int rows;   // Of each table.
  int pages;  // Of each query type.
};

inline constexpr std::array populations{
    Population{"tiny", 500, 2},
    Population{"small", 20'000, 10},
    Population{"paper", 1'000'000, 1000},
};

}  // namespace cbc::browsers::portal
