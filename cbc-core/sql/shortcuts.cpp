#include "cbc-core/sql/shortcuts.hpp"

#include <algorithm>

namespace cbc::sql {
namespace {

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

// A digit behind one of these belongs to a name, a parameter or a fraction.
bool takes_digits(char letter) {
  const char lower = static_cast<char>(letter | 0x20);
  return (lower >= 'a' && lower <= 'z') || is_digit(letter) || letter == '_' || letter == '$' ||
         letter == '.' || (letter & 0x80) != 0;
}

std::size_t end_of_digits(std::string_view sql, std::size_t at) {
  return std::find_if_not(sql.begin() + at, sql.end(), is_digit) - sql.begin();
}

struct Guess {
  char kind = 0;
  std::size_t end = 0;
};

// Whole numbers and fractions are kinds apart, as only the first would take a dot that follows.
Guess literal_at(std::string_view sql, std::size_t at) {
  if (sql[at] == '\'') {
    const std::size_t last = sql.find_first_of("'\\", at + 1);
    return last != std::string_view::npos && sql[last] == '\'' ? Guess{'s', last + 1} : Guess{};
  }
  if (!is_digit(sql[at]) || (at > 0 && takes_digits(sql[at - 1]))) return {};
  const std::size_t end = end_of_digits(sql, at);
  const bool has_fraction = end + 1 < sql.size() && sql[end] == '.' && is_digit(sql[end + 1]);
  return has_fraction ? Guess{'f', end_of_digits(sql, end + 1)} : Guess{'i', end};
}

// One block comment on one line. With a line break, part of it could stand outside a line comment.
bool is_idle_comment(std::string_view text) {
  return text.size() >= 4 && text.rfind("/*") == 0 && text.find("*/", 2) == text.size() - 2 &&
         text.find_first_of("\r\n") == std::string_view::npos && !comment_matters(text);
}

}  // namespace

void Skeleton::guess(std::string_view sql) {
  text.clear();
  literals.clear();
  std::size_t copied = 0;
  for (std::size_t at = 0; at < sql.size(); ++at) {
    const auto [kind, end] = literal_at(sql, at);
    if (!kind) continue;
    literals.push_back({at, sql.substr(at, end - at)});
    // No statement holds a zero byte.
    text.append(sql.substr(copied, at - copied)).append({'\0', kind});
    copied = end;
    at = end - 1;
  }
  text.append(sql.substr(copied));
}

bool Skeleton::agrees_with(std::string_view sql, const Tokens& scanned) const {
  const auto is_same = [](const LiteralToken& one, const LiteralToken& other) {
    return one.position == other.position && one.text == other.text;
  };
  return scanned.bare_text == sql && std::equal(literals.begin(), literals.end(), scanned.literals.begin(),
                                                scanned.literals.end(), is_same);
}

std::optional<Uncommented> without_outer_comments(std::string_view sql) {
  Uncommented bare{sql};
  if (const std::size_t end = sql.starts_with("/*") ? sql.find("*/", 2) : sql.npos; end != sql.npos) {
    if (!is_idle_comment(sql.substr(0, end + 2))) return std::nullopt;
    bare.text.remove_prefix(std::min(sql.find_first_not_of(blanks, end + 2), sql.size()));
  }
  const bool has_semicolon = bare.text.ends_with("*/;");
  if (has_semicolon || bare.text.ends_with("*/")) {
    bare.text.remove_suffix(has_semicolon);
    const std::size_t start = bare.text.rfind("/*");
    if (start == sql.npos || !is_idle_comment(bare.text.substr(start))) return std::nullopt;
    bare.text = bare.text.substr(0, start);
    bare.text = bare.text.substr(0, bare.text.find_last_not_of(blanks) + 1);
    bare.ending = has_semicolon ? " ;" : "";
  }
  return bare.text.size() < sql.size() && sql.size() <= longest_statement ? std::optional{bare}
                                                                          : std::nullopt;
}

}  // namespace cbc::sql
