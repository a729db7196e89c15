#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cbc-core/sql/catalog.hpp"

namespace cbc::cache {

// A Position is a place in the origin's WAL.
using Position = std::uint64_t;

// Ended is a state of the origin, as the number of transactions that have ended there: a snapshot's xmax,
// less those that it lists as running. Unlike a position, it counts a commit from the moment that it is
// visible, whether or not it has been flushed.
using Ended = std::uint64_t;

// A Doubt says what, of all that is under way, may come from a catalog that the origin service never saw.
// Each includes those before it: results whose names a new object could have shadowed, all results, and
// sessions' settings.
enum class Doubt : std::uint8_t { none, names, results, settings };

// A Channel is what an edge subscribes to. A table's is its OID, and each write template has one too.
using Channel = sql::Oid;

// A Cell is one column's value in its key spelling (sql/key_value.hpp), or NULL.
struct Cell {
  std::string column;
  std::optional<std::string> value;

  bool operator==(const Cell&) const = default;
};

// A Row has the columns that are known. Any other may have held anything.
using Row = std::vector<Cell>;

// A RowImage is all that a copy of a table needs to repeat a change. Values are text, as a session with the
// standard output settings and the time zone UTC has them.
struct RowImage {
  struct Field {
    // The WAL leaves out a large value that an update did not touch.
    enum class Kind : std::uint8_t { value, null, unchanged };

    Kind kind = Kind::value;
    std::string text;

    bool operator==(const Field&) const = default;
  };

  std::size_t bytes() const {
    std::size_t sum = sizeof(RowImage);
    for (const std::string& part : old_key) sum += sizeof(std::string) + part.size();
    for (const Field& field : fields) sum += sizeof(Field) + field.text.size();
    return sum;
  }
  bool operator==(const RowImage&) const = default;

  std::vector<std::string> old_key;  // Empty for an insert.
  std::vector<Field> fields;         // One for each column in the catalog. Empty for a delete.
};

// A Change is a committed write to one row, or to any rows of a table.
struct Change {
  sql::Oid table = 0;         // Or the channel of a write template, whose one column is its key.
  std::optional<Row> before;  // Absent for an insert.
  std::optional<Row> after;   // Absent for a delete.
  std::optional<std::vector<std::string>> changed_columns;
  std::optional<RowImage> image;  // Only for edges that follow the table's rows.
  Channel writer = 0;             // The declared write template that made it.
  // In a report, the changes of one statement share a number. With zero, it is a write by itself.
  std::uint32_t statement = 0;
  bool is_many_writes = false;  // How many is not known.

  static Change of_whole_table(sql::Oid table) {
    return {.table = table, .before = Row{}, .is_many_writes = true};
  }
  bool operator==(const Change&) const = default;
};

}  // namespace cbc::cache
