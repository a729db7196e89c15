// The input is a statement, then its parameters, with a zero byte between each and the next.
#include "cbc-core/fuzz/sample_edge.hpp"
#include "cbc-core/fuzz/targets.hpp"
#include "cbc-core/sql/key_value.hpp"

namespace cbc::fuzz {
namespace {

constexpr std::array<sql::Oid, 4> parameter_types{23, 25, 2950, 1082};

void check_keys(std::string_view value) {
  for (const sql::Oid type : parameter_types) {
    const sql::KeyKind kind = sql::key_kind_of(type);
    if (kind == sql::KeyKind::none) continue;
    for (const auto& key : {sql::key_of_text(kind, value), sql::key_of_parameter(kind, type, true, value)}) {
      require(!key || sql::key_of_text(kind, *key) == key, "a key is its own spelling");
    }
  }
}

void check_tokens(std::string_view text, const sql::Tokens& tokens) {
  for (const sql::LiteralToken& literal : tokens.literals) {
    require(text.substr(literal.position).starts_with(literal.text), "a literal is where it is said to be");
    check_keys(sql::decode_literal(literal.text).value);
  }
  static const sql::Catalog presumed = sql::Catalog::presumed();
  const sql::Verdict verdict = sql::analyse(text, tokens, presumed, {});
  require(!verdict.cacheable() || verdict.only_selects, "without a catalog too, only SELECT is cacheable");
}

}  // namespace

void sql_text(std::string_view input) {
  SampleEdge edge{static_cast<cache::Granularity>(input.size() % 3)};
  const std::string_view text = take_until(input, '\0');
  std::vector<wire::Parameter> parameters;
  while (!input.empty()) {
    parameters.push_back({take_until(input, '\0'), parameters.size() % 2 != text.size() % 2});
    check_keys(*parameters.back().value);
  }
  cache::rule_text(text);
  if (const auto tokens = sql::scan(text)) check_tokens(text, *tokens);

  const auto query = edge.shared.templates.query(text, sample_dialect());
  if (query->refusal != sql::Reason::none) return;
  const sql::Verdict& verdict = query->verdict();
  require(verdict.only_selects && !verdict.effects.writes, "only a SELECT that writes nothing is cached");
  query->tags(parameters, parameter_types);
  // Results are keyed by the bare text, so it must mean the same.
  const auto bare = edge.shared.templates.query(query->bare_text, sample_dialect());
  require(bare->of->text == query->of->text, "dropping comments leaves the template as it was");
  require(bare->tags(parameters, parameter_types) == query->tags(parameters, parameter_types),
          "dropping comments leaves the tags as they were");
}

}  // namespace cbc::fuzz
