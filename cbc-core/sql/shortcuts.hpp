#pragma once

#include "cbc-core/sql/tokens.hpp"

// Guesses that spare a statement PostgreSQL's scanner. Neither reads SQL: each is only a key to something
// that the scanner has vouched for.
namespace cbc::sql {

// A Skeleton is a text without what look like plain numbers and strings. If the scanner finds just these
// literals in one text, it finds them in any other with that skeleton, among the same tokens.
struct Skeleton {
  // Replaces the skeleton by that of this text, in the same memory.
  void guess(std::string_view sql);
  bool agrees_with(std::string_view sql, const Tokens& scanned) const;

  std::string text;
  std::vector<LiteralToken> literals;
};

// An Uncommented is a text in two pieces, without a comment at its start and one at its end. If they make a
// whole statement, it means the same.
struct Uncommented {
  std::string_view text;
  std::string_view ending;
};

// Nothing if there is no such comment, or it may matter.
std::optional<Uncommented> without_outer_comments(std::string_view sql);

}  // namespace cbc::sql
