#include "testbed/runner/claims.hpp"

#include <algorithm>

#include "support/nearest.hpp"
#include "support/system.hpp"
#include "testbed/runner/layers.hpp"

namespace cbc::lab {
namespace {

constexpr std::string_view run_metrics =
    "requests errors throughput_rps mean_ms p50_ms p95_ms p99_ms hit_ratio wan_bytes query_ms "
    "simple_hit_ratio top_n_hit_ratio exact_match_hit_ratio stale_reads staleness_p99_ms staleness_max_ms "
    "own_write_misses wan_kb_per_request error_share rescuers cached_types response_ms cycle_ms "
    "cycle_per_response assured_freshness_ms origin_cpu edge_cpu offered_rps "
    "trips_per_page wan_ms database_ms connection_wait_ms other_ms";

template <typename Names>
std::vector<std::string> listed(const Names& names) {
  return {names.begin(), names.end()};
}

bool is_simulated(const std::string& metric) { return metric.starts_with("simulated_"); }

std::string read_metric(const TomlValue& value, const Vocabulary& words) {
  std::vector<std::string> names = words_of(run_metrics);
  names.insert(names.end(), {"simulated_ms", "simulated_hit_ratio"});
  std::string metric = value.one_of("metric", names);
  if (is_simulated(metric) && !words.simulates) value.fail("nothing is simulated; add the table [simulate]");
  return metric;
}

std::string read_subject(const TomlValue& value, const std::string& metric, const Vocabulary& words) {
  if (!is_simulated(metric)) return value.one_of("architecture", listed(words.series));
  std::vector<std::string> names = policy_names();
  names.emplace_back("unlimited");
  return value.one_of("policy", names);
}

std::string unique_label(const TomlValue& value, std::set<std::string>& taken) {
  std::string label = checked_label(value.string(), value);
  if (!taken.insert(label).second) value.fail("'" + label + "' is used twice; rename one");
  return label;
}

Selection read_selection(const std::optional<TomlValue>& table, const std::string& metric,
                         const Vocabulary& words) {
  Selection selection;
  if (!table) return selection;
  std::vector<std::string> swept;
  for (const auto& [name, values] : words.values) {
    if (name != simulated_size || is_simulated(metric)) swept.push_back(name);
  }
  for (const auto& [name, list] : dotted_entries(*table, {})) {
    if (!std::count(swept.begin(), swept.end(), name))
      list.fail(unknown_name("swept parameter", name, swept));
    selection[name] = list.one_or_many();
    if (selection[name].empty()) list.fail("the list is empty; give at least one value");
    for (const TomlValue& value : selection[name]) {
      if (!words.values.at(name).contains(value.scalar_text()))
        value.fail(unknown_name("swept value", value.scalar_text(), listed(words.values.at(name))));
    }
  }
  return selection;
}

std::optional<double> bound(const TomlValue& table, std::string_view key) {
  const auto value = table.find(key);
  return value ? std::optional{value->number(0, 1e15)} : std::nullopt;
}

ClaimTest read_claim_test(const TomlValue& table, const Vocabulary& words) {
  table.allow_only({"metric", "of", "over", "above", "below", "from", "to", "at", "where", "against"});
  const std::string metric = read_metric(table.at("metric"), words);
  ClaimTest test{.metric = metric,
                 .of = read_subject(table.at("of"), metric, words),
                 .above = bound(table, "above"),
                 .below = bound(table, "below"),
                 .from = bound(table, "from"),
                 .to = bound(table, "to"),
                 .where = read_selection(table.find("where"), metric, words),
                 .against = read_selection(table.find("against"), metric, words)};
  for (const auto& [name, values] : test.against) {
    if (values.size() > 1) values[1].fail("name one value to compare with");
    if (!test.where.contains(name)) values[0].fail("give this parameter's other value in 'where'");
  }
  if (const auto over = table.find("over")) {
    for (const TomlValue& other : over->one_or_many()) {
      test.over.push_back(read_subject(other, metric, words));
      if (test.over.back() == test.of) other.fail("this is the same as 'of'; name another architecture");
    }
    if (test.over.empty()) over->fail("the list is empty; name an architecture, or remove the key");
  }
  if (const auto at = table.find("at")) {
    test.at = at->one_of("load", {"lowest", "highest"});
    if (test.from || test.to) at->fail("write either 'at', or 'from' and 'to'");
  }
  if (!test.above && !test.below) table.fail("this test cannot fail; add 'above' or 'below'");
  if (test.above && test.below && *test.above >= *test.below) table.at("below").fail("must exceed 'above'");
  if (test.from && test.to && *test.from > *test.to) table.at("to").fail("must be at least 'from'");
  return test;
}

}  // namespace

std::vector<Figure> read_figures(const TomlValue& list, const Vocabulary& words) {
  std::set<std::string> names;
  std::vector<Figure> figures;
  for (const TomlValue& table : list.elements()) {
    table.allow_only({"name", "title", "x", "y"});
    const auto y = table.find("y");
    const bool simulated = y && is_simulated(y->string());
    auto axes = simulated ? std::vector<std::string>{simulated_size} : listed(words.axes);
    for (const std::string& metric : words_of(simulated ? "" : run_metrics)) axes.push_back(metric);
    figures.push_back({unique_label(table.at("name"), names), table.at("title").string(),
                       table.at("x").one_of("swept parameter or metric", axes),
                       read_metric(table.at("y"), words)});
  }
  return figures;
}

std::vector<Claim> read_claims(const TomlValue& list, const Vocabulary& words) {
  std::set<std::string> ids;
  std::vector<Claim> claims;
  for (const TomlValue& table : list.elements()) {
    table.allow_only({"id", "paper", "tests"});
    Claim claim{unique_label(table.at("id"), ids), table.at("paper").string()};
    for (const TomlValue& test : table.at("tests").elements())
      claim.tests.push_back(read_claim_test(test, words));
    if (claim.tests.empty()) table.at("tests").fail("the list is empty; add a [[claims.tests]]");
    claims.push_back(std::move(claim));
  }
  return claims;
}

}  // namespace cbc::lab
