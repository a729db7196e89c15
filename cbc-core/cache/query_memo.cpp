#include "cbc-core/cache/query_memo.hpp"

#include "cbc-core/cache/key_hash.hpp"

namespace cbc::cache {
namespace {

constexpr std::size_t longest_remembered = 2048;

bool holds(const Template& known, const sql::Dialect& dialect) {
  return !known.retired && known.dialect == dialect;
}

}  // namespace

std::shared_ptr<const Query> QueryMemo::query(std::string_view sql, const sql::Dialect& dialect) {
  if (sql.size() > sql::longest_statement) return registry_.query(sql, dialect);
  const bool is_short = sql.size() <= longest_remembered;
  Text& text = is_short ? texts_[KeyHash{}(sql) % texts_.size()] : last_long_;
  if (!text.query || text.sql != sql || !holds(*text.query->of, dialect)) {
    text.query = is_short && sql::is_readable(sql, dialect) ? by_skeleton(sql, dialect)
                                                            : registry_.query(sql, dialect);
    text.sql = sql;
  }
  return text.query;
}

std::shared_ptr<const Query> QueryMemo::by_skeleton(std::string_view sql, const sql::Dialect& dialect) {
  skeleton_.guess(sql);
  Family& family = families_[KeyHash{}(skeleton_.text) % families_.size()];
  if (family.of && family.skeleton == skeleton_.text && holds(*family.of, dialect)) {
    tokens_.bare_text = sql;
    tokens_.literals = skeleton_.literals;
    tokens_.has_no_cache_hint = family.has_no_cache_hint;
    tokens_.depends_on_parse_time = family.depends_on_parse_time;
    return Query::make(family.of, tokens_);
  }
  const auto tokens = sql::scan(sql);
  if (!tokens) return registry_.query(sql, dialect);
  const auto of = registry_.find_or_analyse(sql, *tokens, dialect);
  // A utility's verdict may hold its literals.
  if (skeleton_.agrees_with(sql, *tokens) && (!of->verdict.is_utility || tokens->literals.empty()))
    family = {skeleton_.text, of, tokens->has_no_cache_hint, tokens->depends_on_parse_time};
  return Query::make(of, *tokens);
}

}  // namespace cbc::cache
