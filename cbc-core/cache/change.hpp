#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cbc-core/sql/catalog.hpp"

namespace cbc::cache {

// A position in the origin's WAL.
using Position = std::uint64_t;

// A value in its key spelling (sql/key_value.hpp), or NULL.
struct Cell {
  std::string column;
  std::optional<std::string> value;

  bool operator==(const Cell&) const = default;
};

// The columns that are known. Any other may have held anything.
using Row = std::vector<Cell>;

// A committed write to one row, or to any rows of a table.
struct Change {
  sql::Oid table = 0;
  std::optional<Row> before;  // Absent for an insert.
  std::optional<Row> after;   // Absent for a delete.
  std::optional<std::vector<std::string>> changed_columns;

  static Change of_whole_table(sql::Oid table) { return {table, Row{}}; }
  bool operator==(const Change&) const = default;
};

}  // namespace cbc::cache
