// The input is a statement, then its parameters, with a zero byte between each and the next.
#include "cbc-core/fuzz/targets.hpp"
#include "cbc-core/modes/content-aware/planning/instance.hpp"
#include "cbc-core/sql/key_value.hpp"
#include "cbc-core/tests/sample_edge.hpp"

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
  const bool has_control = verdict.effects.ends_transaction || verdict.effects.starts_copy ||
                           verdict.block_after != sql::Verdict::Block::unchanged;
  require(!has_control || !sql::has_only_plain_statements(text), "no commit or COPY passes for plain");
}

void check_values(const wire::Parameter& parameter) {
  namespace type = aware::type;
  for (const sql::Oid oid :
       {type::int8, type::numeric, type::float4, type::date, type::timestamptz, type::boolean})
    aware::ordered_bytes(oid, {oid, std::string{*parameter.value}, parameter.binary}, true);
}

void check_containment(const std::shared_ptr<const cache::Query>& query, const sql::Catalog& catalog,
                       std::vector<wire::Parameter> parameters) {
  const aware::PlanVariant planned = aware::make_plan(*query, catalog);
  require(planned.fits(*query), "a plan fits the query that it was made for");
  if (!planned.plan) return;
  parameters.resize(parameter_types.size());
  const auto prepared = std::make_shared<session::Prepared>();
  prepared->parameter_types.assign(parameter_types.begin(), parameter_types.end());
  const auto instance = aware::Instance::of(planned.plan, {query, prepared, wire::written({parameters})}, {});
  if (!instance) return;
  const aware::Region region{aware::boxes_of(*instance), planned.plan->columns};
  const auto checker = aware::Checker::make(aware::CheckerKind::by_template);
  require(checker->cover(region).has_value() == region.boxes.empty(),
          "nothing but nothing is in an empty cache");
  checker->add(region);
  require(checker->cover(region).has_value(), "a cached query contains itself");
  checker->remove(region);
}

}  // namespace

void sql_text(std::string_view input) {
  SampleEdge edge{static_cast<cache::Granularity>(input.size() % 3)};
  const std::string_view text = take_until(input, '\0');
  std::vector<wire::Parameter> parameters;
  while (!input.empty()) {
    parameters.push_back({take_until(input, '\0'), parameters.size() % 2 != text.size() % 2});
    check_keys(*parameters.back().value);
    check_values(parameters.back());
  }
  cache::rule_text(text);
  if (const auto tokens = sql::scan(text)) check_tokens(text, *tokens);

  const auto query = edge.database.templates.query(text, sample_dialect());
  if (query->refusal != sql::Reason::none) return;
  const sql::Verdict& verdict = query->verdict();
  require(verdict.only_selects && !verdict.effects.writes, "only a SELECT that writes nothing is cached");
  query->tags(parameters, parameter_types);
  check_containment(query, *edge.database.templates.catalog(), parameters);
  // Results are keyed by the bare text, so it must mean the same.
  const auto bare = edge.database.templates.query(query->bare_text, sample_dialect());
  require(bare->of->text == query->of->text, "dropping comments leaves the template as it was");
  require(bare->tags(parameters, parameter_types) == query->tags(parameters, parameter_types),
          "dropping comments leaves the tags as they were");
}

}  // namespace cbc::fuzz
