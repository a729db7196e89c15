#pragma once

#include "cbc-core/modes/content-aware/containment/checker.hpp"
#include "cbc-core/modes/content-aware/containment/value.hpp"

namespace cbc::aware {

// A Layout is the shape of a local table, which all queries on one table, or on one join, have in common. It
// has every column of theirs that is portable, as far as the bits of `Columns` go.
struct Layout {
  static constexpr std::size_t most_columns = 62;

  struct Column {
    std::size_t side = 0;
    std::size_t place = 0;  // Among the columns of its side's table.
    const sql::Column* source = nullptr;
    Axis by_bytes;                 // For equality and prefixes.
    std::optional<Axis> in_order;  // For ranges. Absent if this machine lacks the column's collation.
  };

  // A Side is one of the joined tables, or the only one.
  struct Side {
    std::shared_ptr<const sql::Relation> table;
    std::vector<std::size_t> key;
  };

  // Nothing if a table's rows cannot be copied, or would not be the same for everyone.
  static std::optional<Layout> of(const std::vector<std::shared_ptr<const sql::Relation>>& tables,
                                  std::string_view encoding);

  bool can_join(std::size_t column, std::size_t other) const;
  // Adds an equality to the join condition.
  void join(std::size_t column, std::size_t other);
  bool joins_all_sides() const;

  bool is_join() const { return sides.size() > 1; }
  std::optional<std::size_t> find(std::size_t side, std::int16_t number) const;
  Columns columns_of(std::size_t side) const;
  Columns key_columns() const;
  Columns join_columns() const;
  std::vector<std::size_t> list(Columns some) const;
  std::string name() const;
  // The identity differs also between two versions of a table.
  std::string identity() const;

  std::vector<Side> sides;
  std::vector<Column> columns;
  std::set<std::pair<std::size_t, std::size_t>> equalities;
};

// Axes from here on stand for conditions that are only known by their text.
inline constexpr std::uint32_t first_opaque_axis = 2 * Layout::most_columns;

}  // namespace cbc::aware
