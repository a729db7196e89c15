#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cbc-core/sql/tree.hpp"
#include "cbc-core/sql/verdict.hpp"

namespace cbc::sql {

// A Scope is the FROM clause of one SELECT. It resolves a column's name only where the meaning is certain.
struct Scope {
  struct Item {
    std::string alias;
    const Relation* relation = nullptr;  // Null for a subquery, a function, or renamed columns.
    std::optional<std::size_t> read;     // Its place in Verdict::reads.
  };

  // A join sees only its own items.
  struct Range {
    std::size_t first = 0;
    std::size_t end = SIZE_MAX;
  };

  struct Join {
    Node node;
    Range left;
    Range right;
  };

  struct Place {
    std::size_t item;
    const Column* column;

    auto operator<=>(const Place&) const = default;  // NOLINT(modernize-use-nullptr): clang 14 misreads it.
  };

  // The column that a name certainly means, if it is one of a relation in this FROM clause.
  std::optional<Place> resolve(const std::vector<std::string>& names, Range range) const;

  std::vector<Item> items;
  std::vector<Join> joins;
  Range visible;
  bool has_outer_join = false;
  bool names_are_uncertain = false;
};

// Nothing unless the expression is a parameter, or a constant that is one of the literals.
std::optional<Source> value_source(Node expression, std::string_view sql, const Tokens& tokens);

// Finds the equality conditions of one SELECT, and adds them to the reads of its tables.
void bind_columns(const Scope& scope, Node where, std::string_view sql, const Tokens& tokens,
                  std::vector<Read>& reads);

// Notes the unique key by which a SELECT looks up one row of its only table, if a row in its result proves
// that the table has that row. The SELECT's columns must have been bound.
void find_unique_key(Node select, const Scope& scope, std::vector<Read>& reads);

}  // namespace cbc::sql
