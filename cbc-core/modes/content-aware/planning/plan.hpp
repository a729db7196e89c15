#pragma once

#include "cbc-core/cache/template.hpp"
#include "cbc-core/modes/content-aware/planning/layout.hpp"

namespace cbc::aware {

// A Text is SQL with gaps for what differs between the origin and the local table, and between instances.
struct Text {
  struct Piece {
    enum class Kind : std::uint8_t { words, column, literal, parameter };

    Kind kind = Kind::words;
    std::size_t index = 0;
    std::string words;

    bool operator==(const Piece&) const = default;
  };

  Text() = default;
  Text(std::string_view words) : pieces{{.words = std::string{words}}} {}
  Text(const char* words) : Text{std::string_view{words}} {}
  Text(Piece::Kind kind, std::size_t index) : pieces{{kind, index}} {}

  friend Text operator+(Text a, const Text& b) {
    a.pieces.insert(a.pieces.end(), b.pieces.begin(), b.pieces.end());
    return a;
  }
  bool operator==(const Text&) const = default;

  std::optional<std::size_t> plain_column() const {
    const bool is_one = pieces.size() == 1 && pieces[0].kind == Piece::Kind::column;
    return is_one ? std::optional{pieces[0].index} : std::nullopt;
  }

  Columns columns() const {
    Columns found = 0;
    for (const Piece& piece : pieces)
      found |= piece.kind == Piece::Kind::column ? column_bit(piece.index) : 0;
    return found;
  }

  std::vector<Piece> pieces;
};

// An Operand is a value that is the same for all rows.
struct Operand {
  std::optional<sql::Source> source;
  Value constant;  // If it has no source.
  std::optional<sql::Oid> cast;
};

// A Condition is a WHERE clause as a tree. Each leaf tests one column, or is opaque: known only by its text.
struct Condition {
  enum class Kind { all, any, negation, opaque, less, at_most, one_of, like, is_null };

  Kind kind = Kind::all;
  std::vector<Condition> parts;
  // The rest is for a leaf. It counts as opaque too if an operand has no known place on the axis.
  Text text;
  std::size_t column = 0;
  std::vector<Operand> operands;
};

// A Plan says how the instances of a template are answered from a local table, and fetched for it.
struct Plan {
  struct Target {
    Text value;
    std::string name;
  };

  struct SortKey {
    Text value;
    std::optional<std::size_t> target;  // If it is one of them.
    bool descending = false;
    bool nulls_first = false;
  };

  std::shared_ptr<const Layout> layout;
  std::string layout_identity;
  std::vector<Target> targets;
  bool is_distinct = false;
  Text where = "true";  // Without the join condition.
  Condition condition;
  Text grouping;
  std::vector<SortKey> order;
  std::optional<Operand> limit;
  std::optional<Operand> offset;

  Columns columns = 0;
  Columns deciding_columns = 0;  // Those that say whether a row is in the result.
  // The result's rows are rows of the local table, so a miss can bring them.
  bool can_fetch = false;
  // The result depends on the database's default locale.
  bool computes = false;
};

// A PlanVariant is the plan, or the lack of one, for the queries of a template whose literals are alike.
struct PlanVariant {
  // Whether it also holds for another query of the same template.
  bool fits(const cache::Query& query) const;

  std::shared_ptr<const Plan> plan;  // Null if the query can only be matched exactly.
  bool is_top_n = false;
  std::string literal_kinds;
  std::vector<std::pair<std::size_t, std::string>> positions;  // The literals that stand for a target.
};

// The catalog must be the one against which the template was analysed.
PlanVariant make_plan(const cache::Query& query, const sql::Catalog& catalog);

}  // namespace cbc::aware
