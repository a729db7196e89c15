#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace cbc::sql {

inline constexpr std::size_t longest_statement = 1 << 20;
// Words are keywords, names and operators. The limit bounds the depth of the parser's recursion.
inline constexpr std::size_t most_words = 10'000;

// In a comment, this keeps a statement out of the cache.
inline constexpr std::string_view no_cache_hint = "cbc:nocache";

// In a comment, this and a time such as `30s` let a statement be cached for that long although it varies.
inline constexpr std::string_view ttl_hint = "cbc:ttl";
inline constexpr std::chrono::hours longest_ttl{365 * 24};

inline constexpr std::string_view blanks = " \t\n\r\f";

struct LiteralToken {
  std::size_t position = 0;
  std::string_view text;
};

// Tokens are a statement taken apart by PostgreSQL's scanner. The views point into the statement.
struct Tokens {
  std::string template_text;  // Literals are "$?", and comments are gone.
  std::string bare_text;      // Only comments that mean nothing to anyone are gone.
  std::vector<LiteralToken> literals;
  std::vector<std::size_t> placeholders;  // In order: N for the parameter $N, and zero for a literal.
  bool has_no_cache_hint = false;
  std::optional<std::chrono::milliseconds> ttl;  // The template's text ends with a comment that states it.
  // It has strings or NULL: what Parse makes of them depends on the settings of that moment.
  bool depends_on_parse_time = false;
};

// Nothing if the text does not scan, is past a limit, or has a literal that the server may read otherwise.
std::optional<Tokens> scan(std::string_view sql);

// A BareName is a word that our parser takes for a name, and that another version may take for a keyword.
struct BareName {
  std::string text;  // In lower case.
  bool is_called = false;
};

std::vector<BareName> bare_names(std::string_view sql);

// Returns the pieces between the semicolons, or the whole text if it does not scan.
std::vector<std::string_view> split_at_semicolons(std::string_view sql);

// Removes the first word, in lower case, and the blanks and comments before it. It needs no scanner, and so
// serves for any text and dialect.
std::string take_word(std::string_view& sql);

// One statement without its comments and its semicolon, with each parameter $N as `prefix` and N. Nothing for
// any other text.
std::optional<std::string> as_subquery(std::string_view sql, std::string_view prefix);

// Removes a whole number with the unit ms, s, m, min, h or d, and the blanks before it. Nothing unless it is
// above zero and at most longest_ttl.
std::optional<std::chrono::milliseconds> take_ttl(std::string_view& text);

bool comment_matters(std::string_view comment);

struct Literal {
  enum class Kind { integer, string, other };

  Kind kind = Kind::other;
  std::string value;
  std::string token;
};

Literal decode_literal(std::string_view token);

bool is_ascii(std::string_view text);
std::string in_lower_case(std::string_view word);

// Whether a value could be read as 'now', 'today' and the like, on its own or inside a range, array or row.
bool may_name_the_time(std::string_view value);

}  // namespace cbc::sql
