#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "support/error.hpp"
#include "support/nearest.hpp"

// Look-up in tables whose rows have a `name`.
namespace cbc {

template <typename Table>
std::vector<std::string> names_in(const Table& table) {
  std::vector<std::string> names;
  names.reserve(table.size());
  for (const auto& row : table) names.emplace_back(row.name);
  return names;
}

template <typename Table>
const auto& find_named(const Table& table, std::string_view kind, std::string_view name) {
  for (const auto& row : table) {
    if (row.name == name) return row;
  }
  throw SetupError{unknown_name(kind, name, names_in(table))};
}

}  // namespace cbc
