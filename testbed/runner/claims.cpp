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
constexpr const char* searched_metric = "highest_rate";

template <typename Names>
std::vector<std::string> listed(const Names& names) {
  return {names.begin(), names.end()};
}

bool is_simulated(const std::string& metric) { return metric.starts_with("simulated_"); }

std::string read_metric(const TomlValue& value, const Vocabulary& words) {
  std::vector<std::string> names = words_of(run_metrics);
  names.insert(names.end(), {"simulated_ms", "simulated_hit_ratio", searched_metric});
  std::string metric = value.one_of("metric", names);
  if (is_simulated(metric) && !words.simulates) value.fail("nothing is simulated; add the table [simulate]");
  if (metric == searched_metric && !words.searches) value.fail("nothing is searched; add the table [search]");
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

std::vector<TomlValue> one_or_more(const TomlValue& list) {
  std::vector<TomlValue> values = list.one_or_many();
  if (values.empty()) list.fail("the list is empty; give at least one value, or remove the key");
  return values;
}

std::vector<std::string> swept_parameters(const std::string& metric, const Vocabulary& words) {
  std::vector<std::string> swept;
  for (const auto& [name, values] : words.values) {
    const bool is_outcome = name == "rate" && metric == searched_metric;
    if (!is_outcome && (name != simulated_size || is_simulated(metric))) swept.push_back(name);
  }
  return swept;
}

std::vector<TomlValue> read_swept_values(const std::string& name, const TomlValue& list,
                                         const std::string& metric, const Vocabulary& words) {
  const std::vector<std::string> swept = swept_parameters(metric, words);
  if (!std::count(swept.begin(), swept.end(), name)) list.fail(unknown_name("swept parameter", name, swept));
  std::vector<TomlValue> values = one_or_more(list);
  for (const TomlValue& value : values) {
    if (!words.values.at(name).contains(value.scalar_text()))
      value.fail(unknown_name("swept value", value.scalar_text(), listed(words.values.at(name))));
  }
  return values;
}

std::optional<double> bound(const TomlValue& table, std::string_view key) {
  const auto value = table.find(key);
  return value ? std::optional{value->number(0, 1e15)} : std::nullopt;
}

std::string read_load_end(const TomlValue& value) { return value.one_of("load", {"lowest", "highest"}); }

void read_settings(const TomlValue& table, const Vocabulary& words, ClaimTest& test) {
  test.from = bound(table, "from");
  test.to = bound(table, "to");
  if (test.from && test.to && *test.from > *test.to) table.at("to").fail("must be at least 'from'");
  if (const auto at = table.find("at")) {
    test.at = read_load_end(*at);
    if (test.from || test.to) at->fail("write either 'at', or 'from' and 'to'");
  }
  if (const auto where = table.find("where")) {
    for (const auto& [name, list] : dotted_entries(*where, {}))
      test.where[name] = read_swept_values(name, list, test.metric, words);
  }
}

void read_against(const TomlValue& table, const Vocabulary& words, ClaimTest& test) {
  for (const auto& [name, value] : dotted_entries(table, {})) {
    if (name == "browsers" && value.is_string()) {
      if (test.at == read_load_end(value) || !test.at) value.fail("give the other end of the loads in 'at'");
      test.against[name] = {value};
      continue;
    }
    test.against[name] = read_swept_values(name, value, test.metric, words);
    if (test.against[name].size() > 1) value.fail("name one value to compare with");
    if (!test.where.contains(name)) value.fail("give this parameter's other value in 'where'");
  }
}

void read_expectation(const TomlValue& table, ClaimTest& test) {
  test.above = bound(table, "above");
  test.below = bound(table, "below");
  if (test.above && test.below && *test.above >= *test.below) table.at("below").fail("must exceed 'above'");
  const bool is_ratio = !test.over.empty() || !test.against.empty(), has_bounds = test.above || test.below;
  if (const auto size = table.find("size")) {
    test.size = size->number(1e-6, 1e6);
    if (has_bounds) size->fail("this sets the bounds; remove 'above' and 'below'");
    if (!is_ratio) size->fail("a size is a ratio; add 'over', or write 'level' for a hit ratio");
  }
  if (const auto level = table.find("level")) {
    test.level = level->number(0, 1);
    if (has_bounds) level->fail("this sets the bounds; remove 'above' and 'below'");
    if (is_ratio) level->fail("a level is no ratio; remove 'over' and 'against', or write 'size'");
    if (!test.metric.ends_with("hit_ratio"))
      level->fail("only a hit ratio has a level; write 'above' or 'below'");
  }
  if (!has_bounds && !test.size && !test.level)
    table.fail("this test cannot fail; add 'above', 'below', 'size' or 'level'");
  if (const auto up_to = table.find("up_to")) {
    test.up_to = up_to->boolean();
    if (test.up_to && has_bounds) up_to->fail("this needs the paper's value; write 'size' or 'level'");
  }
}

void read_conditions(const TomlValue& table, const Vocabulary& words, ClaimTest& test) {
  if (const auto when = table.find("when")) {
    for (const TomlValue& value : one_or_more(*when)) {
      test.when.push_back(value.one_of("condition", {"saturated", "not-overloaded", "evicting"}));
      if ((test.when.back() == "evicting") != is_simulated(test.metric))
        value.fail("a simulated metric has only 'evicting', and no other has that; change the condition");
    }
  }
  if (const auto when_of = table.find("when_of")) {
    if (test.when.empty()) when_of->fail("there is no condition; add 'when'");
    for (const TomlValue& value : one_or_more(*when_of))
      test.when_of.push_back(read_subject(value, test.metric, words));
  }
}

ClaimTest read_claim_test(const TomlValue& table, const Vocabulary& words) {
  table.allow_only(words_of(
      "part paper note by_construction metric of over above below size level up_to from to at where against "
      "when when_of"));
  const std::string metric = read_metric(table.at("metric"), words);
  ClaimTest test{.metric = metric, .of = read_subject(table.at("of"), metric, words)};
  if (const auto over = table.find("over")) {
    for (const TomlValue& other : one_or_more(*over)) {
      test.over.push_back(read_subject(other, metric, words));
      if (test.over.back() == test.of) other.fail("this is the same as 'of'; name another architecture");
    }
  }
  read_settings(table, words, test);
  if (const auto against = table.find("against")) read_against(*against, words, test);
  read_expectation(table, test);
  read_conditions(table, words, test);
  for (const char* const key : {"part", "paper", "note", "by_construction"}) {
    const auto text = table.find(key);
    if (!text) continue;
    test.texts[key] = text->string();
    if (test.texts[key].empty()) text->fail("the text is empty; write it, or remove the key");
  }
  return test;
}

std::vector<ClaimTest> read_claim_tests(const TomlValue& list, const Vocabulary& words) {
  std::set<std::string> names;
  std::vector<ClaimTest> tests;
  for (const TomlValue& table : list.elements()) {
    tests.push_back(read_claim_test(table, words));
    const auto name = table.find("part");
    if (name && !names.insert(name->string()).second)
      name->fail("'" + name->string() + "' is used twice; rename one");
  }
  if (tests.empty()) list.fail("the list is empty; add a [[claims.tests]]");
  return tests;
}

// The claim with this id in another experiment file.
TomlValue claim_in(const TomlValue& file, const std::string& id, const Vocabulary& words) {
  const TomlValue document =
      file.parsed([&](const std::string& name) { return TomlValue::read(words.folder / name); });
  if (const auto claims = document.find("claims")) {
    for (const TomlValue& claim : claims->elements()) {
      if (claim.at("id").string() == id && claim.find("tests")) return claim;
    }
  }
  file.fail("that file has no tests of a claim '" + id + "'; name the one that states it");
}

void read_sweep(const TomlValue& table, const Vocabulary& words, Claim& claim) {
  const auto parameter = table.find("for_each");
  for (const char* const key : {"groups", "headline"}) {
    if (table.find(key) && !parameter) table.at(key).fail("this names values of 'for_each'; add that");
  }
  if (!parameter) return;
  for (const ClaimTest& test : claim.tests)
    claim.for_each = parameter->one_of("swept parameter", swept_parameters(test.metric, words));
  const auto values = [&](const TomlValue& list) {
    return read_swept_values(parameter->string(), list, claim.tests.front().metric, words);
  };
  if (const auto groups = table.find("groups")) {
    for (const auto& [name, list] : groups->entries())
      claim.groups.emplace_back(checked_label(name, list), values(list));
  }
  if (const auto headline = table.find("headline")) claim.headline = values(*headline);
}

Claim read_claim(const TomlValue& table, const std::string& id, const Vocabulary& words) {
  const auto source = table.find("stated_in");
  if (source && (table.find("paper") || table.find("tests")))
    source->fail("that file gives 'paper' and 'tests'; remove them here");
  const TomlValue stated = source ? claim_in(*source, id, words) : table;
  Claim claim{id, stated.at("paper").string(), read_claim_tests(stated.at("tests"), words)};
  if (const auto others = table.find("also_in")) {
    for (const TomlValue& file : one_or_more(*others)) {
      claim_in(file, id, words);
      claim.also_in.push_back(std::filesystem::path{file.string()}.stem());
    }
  }
  read_sweep(table, words, claim);
  return claim;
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
    table.allow_only({"id", "paper", "tests", "stated_in", "also_in", "for_each", "groups", "headline"});
    claims.push_back(read_claim(table, unique_label(table.at("id"), ids), words));
  }
  return claims;
}

}  // namespace cbc::lab
