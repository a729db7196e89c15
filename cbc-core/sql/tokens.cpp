#include "cbc-core/sql/tokens.hpp"

#include <pg_query.h>
#include <pg_query/pg_query.pb-c.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <memory>
#include <span>

#include "cbc-core/sql/tree.hpp"

namespace cbc::sql {
namespace {

struct FreeScan {
  void operator()(PgQuery__ScanResult* result) const {
    pg_query__scan_result__free_unpacked(result, nullptr);
  }
};

std::unique_ptr<PgQuery__ScanResult, FreeScan> run_scanner(std::string_view sql) {
  const PgQueryScanResult packed = pg_query_scan(std::string{sql}.c_str());
  const auto* const bytes = reinterpret_cast<const std::uint8_t*>(packed.pbuf.data);
  std::unique_ptr<PgQuery__ScanResult, FreeScan> result{
      packed.error ? nullptr : pg_query__scan_result__unpack(nullptr, packed.pbuf.len, bytes)};
  pg_query_free_scan_result(packed);
  return result;
}

bool is_number(PgQuery__Token token) {
  return token == PG_QUERY__TOKEN__ICONST || token == PG_QUERY__TOKEN__FCONST;
}

bool is_quoted(PgQuery__Token token) {
  return token == PG_QUERY__TOKEN__SCONST || token == PG_QUERY__TOKEN__USCONST ||
         token == PG_QUERY__TOKEN__BCONST || token == PG_QUERY__TOKEN__XCONST;
}

bool is_word(PgQuery__Token token, std::string_view text) {
  const bool punctuation = text == "," || text == "(" || text == ")";
  return !punctuation && token != PG_QUERY__TOKEN__PARAM && token != PG_QUERY__TOKEN__NULL_P &&
         token != PG_QUERY__TOKEN__DEFAULT;
}

// The scanner's end offsets are wrong for some kinds of token, so each runs up to the next.
std::string_view with_blanks_behind(std::string_view sql, std::span<PgQuery__ScanToken*> all, std::size_t i) {
  const std::size_t start = all[i]->start;
  return sql.substr(start, i + 1 < all.size() ? all[i + 1]->start - start : sql.npos);
}

bool is_comment(PgQuery__Token token) {
  return token == PG_QUERY__TOKEN__SQL_COMMENT || token == PG_QUERY__TOKEN__C_COMMENT;
}

bool starts_name(unsigned char letter) { return letter >= 0x80 || letter == '_' || std::isalpha(letter); }

std::size_t length_of_word(std::string_view text) {
  const auto continues = [](unsigned char letter) {
    return starts_name(letter) || std::isdigit(letter) || letter == '$';
  };
  return std::find_if_not(text.begin(), text.end(), continues) - text.begin();
}

// Zero if the text starts with none. Block comments nest.
std::size_t length_of_comment(std::string_view text) {
  if (text.starts_with("--")) return std::min(text.find_first_of("\r\n"), text.size());
  if (!text.starts_with("/*")) return 0;
  std::size_t at = 2;
  for (int depth = 1; depth > 0 && at < text.size();) {
    const std::string_view pair = text.substr(at, 2);
    const int step = pair == "/*" ? 1 : pair == "*/" ? -1 : 0;
    depth += step;
    at += step == 0 ? 1 : 2;
  }
  return at;
}

// Where we see a number and a name, as in 0x10 and 1_000, PostgreSQL 16 sees one number. UESCAPE changes the
// meaning of the literal before it.
bool may_be_misread(PgQuery__Token token, std::string_view behind) {
  const bool ends_in_digits = is_number(token) || token == PG_QUERY__TOKEN__PARAM;
  return token == PG_QUERY__TOKEN__UESCAPE || (ends_in_digits && !behind.empty() && starts_name(behind[0]));
}

Literal meaning_of(std::string_view token) {
  if (token.find_first_not_of("0123456789") == std::string_view::npos) {
    return {Literal::Kind::integer, std::string{token}};
  }
  if (token.find_first_of("'$") == std::string_view::npos) return {};
  if (token.starts_with('\'') && token.find('\'', 1) == token.size() - 1) {
    return {Literal::Kind::string, std::string{token.substr(1, token.size() - 2)}};
  }
  // Escapes, continuations and dollar quotes are the parser's business.
  const auto tree = Tree::parse("SELECT " + std::string{token});
  if (!tree) return {Literal::Kind::other, "now"};  // Unreadable, so assume the worst.
  const Node value =
      tree->statements().front()["SelectStmt"]["targetList"].items().front()["ResTarget"]["val"];
  const Node text = value["A_Const"]["sval"];
  if (!text) return {};
  // The parser spells an escaped character in UTF-8, and the server in its own encoding.
  const std::string decoded = text["sval"].text();
  const bool is_certain = is_ascii(decoded) || token.find('\\') == std::string_view::npos;
  return {is_certain ? Literal::Kind::string : Literal::Kind::other, decoded};
}

}  // namespace

std::string in_lower_case(std::string_view word) {
  std::string lower;
  for (const char letter : word) lower += letter >= 'A' && letter <= 'Z' ? letter | 0x20 : letter;
  return lower;
}

std::optional<Tokens> scan(std::string_view sql) {
  const auto scanned = sql.size() <= longest_statement ? run_scanner(sql) : nullptr;
  if (!scanned) return std::nullopt;
  const std::span all{scanned->tokens, scanned->n_tokens};
  Tokens tokens;
  std::size_t word_count = 0;
  std::size_t previous_end = 0;
  bool comment_in_gap = false;
  bool keep_comments = false;
  for (std::size_t i = 0; i < all.size(); ++i) {
    const std::size_t start = all[i]->start;
    std::string_view text = with_blanks_behind(sql, all, i);
    text = text.substr(0, text.find_last_not_of(blanks) + 1);
    const PgQuery__Token token = all[i]->token;
    if (is_comment(token)) {
      comment_in_gap = true;
      keep_comments |= comment_matters(text);
      tokens.has_no_cache_hint |= text.find(no_cache_hint) != std::string_view::npos;
      if (const std::size_t hint = text.find(ttl_hint); hint != text.npos) {
        text.remove_prefix(hint + ttl_hint.size());
        tokens.ttl = text.starts_with(' ') ? take_ttl(text) : std::nullopt;
      }
      continue;
    }
    if (may_be_misread(token, sql.substr(start + text.size()))) return std::nullopt;
    const bool first = tokens.bare_text.empty();
    const std::string_view gap = sql.substr(previous_end, start - previous_end);
    tokens.bare_text.append(!comment_in_gap ? gap : first ? "" : " ").append(text);
    const bool literal = is_number(token) || is_quoted(token);
    tokens.template_text.append(first || gap.empty() ? "" : " ").append(literal ? "$?" : text);
    if (literal) tokens.literals.push_back({start, text});
    if (literal || token == PG_QUERY__TOKEN__PARAM)
      tokens.placeholders.push_back(literal ? 0
                                            : std::strtoul(std::string{text.substr(1)}.c_str(), nullptr, 10));
    if (!literal && is_word(token, text) && ++word_count > most_words) return std::nullopt;
    tokens.depends_on_parse_time |= is_quoted(token) || token == PG_QUERY__TOKEN__NULL_P;
    previous_end = start + text.size();
    comment_in_gap = false;
  }
  if (!comment_in_gap) tokens.bare_text.append(sql.substr(previous_end));
  if (keep_comments) tokens.bare_text = sql;
  if (tokens.ttl)
    tokens.template_text +=
        " /* " + std::string{ttl_hint} + " " + std::to_string(tokens.ttl->count()) + "ms */";
  return tokens;
}

std::vector<BareName> bare_names(std::string_view sql) {
  std::vector<BareName> names;
  const auto scanned = run_scanner(sql);
  if (!scanned) return names;
  bool is_label = false;  // Behind a dot or AS, even a reserved word is a name.
  bool follows_name = false;
  for (const PgQuery__ScanToken* const token : std::span{scanned->tokens, scanned->n_tokens}) {
    if (is_comment(token->token)) continue;
    const std::string_view rest = sql.substr(token->start);
    if (follows_name) names.back().is_called = rest.starts_with('(');
    follows_name = !is_label && (token->token == PG_QUERY__TOKEN__IDENT
                                     ? !rest.starts_with('"')
                                     : token->keyword_kind == PG_QUERY__KEYWORD_KIND__UNRESERVED_KEYWORD);
    if (follows_name) names.push_back({in_lower_case(rest.substr(0, length_of_word(rest)))});
    is_label = token->token == PG_QUERY__TOKEN__AS || token->token == PG_QUERY__TOKEN__ASCII_46;
  }
  return names;
}

std::vector<std::string_view> split_at_semicolons(std::string_view sql) {
  const auto scanned = run_scanner(sql);
  if (!scanned) return {sql};
  std::vector<std::string_view> pieces;
  std::size_t start = 0;
  for (const PgQuery__ScanToken* const token : std::span{scanned->tokens, scanned->n_tokens}) {
    if (token->token != PG_QUERY__TOKEN__ASCII_59) continue;
    pieces.push_back(sql.substr(start, token->start - start));
    start = token->start + 1;
  }
  pieces.push_back(sql.substr(start));
  return pieces;
}

std::string take_word(std::string_view& sql) {
  // A vertical tab is a blank only to newer servers.
  for (std::size_t skipped = 1; skipped > 0 && !sql.empty(); sql.remove_prefix(skipped))
    skipped = sql[0] == '\v' || blanks.find(sql[0]) != blanks.npos ? 1 : length_of_comment(sql);
  const std::string_view word = sql.substr(0, length_of_word(sql));
  sql.remove_prefix(word.size());
  return in_lower_case(word);
}

std::optional<std::string> as_subquery(std::string_view sql, std::string_view prefix) {
  const auto scanned = run_scanner(sql);
  if (!scanned) return std::nullopt;
  const std::span all{scanned->tokens, scanned->n_tokens};
  std::string subquery;
  bool has_ended = false;
  for (std::size_t i = 0; i < all.size(); ++i) {
    const std::string_view text = with_blanks_behind(sql, all, i);
    has_ended |= text.starts_with(';');
    if (is_comment(all[i]->token) || text.starts_with(';')) {
      subquery += ' ';
    } else if (has_ended) {
      return std::nullopt;
    } else if (all[i]->token == PG_QUERY__TOKEN__PARAM) {
      subquery.append("(").append(prefix).append(text.substr(1)).append(")");
    } else {
      subquery.append(text);
    }
  }
  return subquery;
}

std::optional<std::chrono::milliseconds> take_ttl(std::string_view& text) {
  using namespace std::chrono_literals;
  static const std::map<std::string_view, std::chrono::milliseconds> units{
      {"ms", 1ms}, {"s", 1s}, {"m", 1min}, {"min", 1min}, {"h", 1h}, {"d", 24h}};
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  std::int64_t count = 0;
  text.remove_prefix(std::from_chars(text.data(), text.data() + text.size(), count).ptr - text.data());
  const auto unit = units.find(text.substr(0, length_of_word(text)));
  if (unit == units.end() || count <= 0 || count > longest_ttl / unit->second) return std::nullopt;
  text.remove_prefix(unit->first.size());
  return count * unit->second;
}

// Planner hints change the plan, and the server refuses bytes that its encoding lacks.
bool comment_matters(std::string_view comment) {
  return comment.starts_with("/*+") || comment.find(no_cache_hint) != std::string_view::npos ||
         comment.find(ttl_hint) != std::string_view::npos || !is_ascii(comment);
}

Literal decode_literal(std::string_view token) {
  Literal literal = meaning_of(token);
  literal.token = token;
  return literal;
}

bool is_ascii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](unsigned char byte) { return byte < 0x80; });
}

bool may_name_the_time(std::string_view value) {
  std::string word;
  for (std::size_t i = 0; i <= value.size(); ++i) {
    const char byte = i < value.size() ? value[i] : ' ';
    if (byte == '\\' || byte == '"') continue;  // Quoting inside an array or row can split a word.
    if (const char lower = byte | 0x20; lower >= 'a' && lower <= 'z') {
      if (word.size() < 10) word += lower;
      continue;
    }
    if (word == "now" || word == "today" || word == "tomorrow" || word == "yesterday") return true;
    word.clear();
  }
  return false;
}

}  // namespace cbc::sql
