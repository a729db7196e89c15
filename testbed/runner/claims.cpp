#include "testbed/runner/claims.hpp"

#include <algorithm>
#include <cctype>
#include <set>

#include "testbed/runner/architecture.hpp"

namespace cbc::lab {
namespace {

std::vector<std::string> summary_metrics() {
  return {"requests", "errors", "throughput_rps", "mean_ms",  "p50_ms",
          "p95_ms",   "p99_ms", "hit_ratio",      "wan_bytes"};
}

std::string claimed_architecture(const TomlValue& value) {
  return value.one_of("architecture", architecture_names());
}

// It becomes part of a file's name.
std::string unique_label(const TomlValue& value, std::set<std::string>& taken) {
  std::string label = value.string();
  const auto plain = [](unsigned char letter) {
    return std::isalnum(letter) || letter == '-' || letter == '_';
  };
  if (label.empty() || label.size() > 64 || !std::all_of(label.begin(), label.end(), plain)) {
    value.fail("write up to 64 letters, digits, '-' and '_'");
  }
  if (!taken.insert(label).second) value.fail("'" + label + "' is used twice; rename one");
  return label;
}

std::optional<double> bound(const TomlValue& table, std::string_view key) {
  const auto value = table.find(key);
  return value ? std::optional{value->number(0, 1e15)} : std::nullopt;
}

ClaimTest read_claim_test(const TomlValue& table) {
  table.allow_only({"metric", "of", "over", "above", "below", "from", "to", "at"});
  ClaimTest test{.metric = table.at("metric").one_of("metric", summary_metrics()),
                 .of = claimed_architecture(table.at("of")),
                 .above = bound(table, "above"),
                 .below = bound(table, "below"),
                 .from = bound(table, "from"),
                 .to = bound(table, "to")};
  if (const auto over = table.find("over")) {
    for (const TomlValue& other : over->is_array() ? over->elements() : std::vector{*over}) {
      test.over.push_back(claimed_architecture(other));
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

std::vector<Figure> read_figures(const TomlValue& list, const std::vector<std::string>& swept) {
  std::set<std::string> axes{swept.begin(), swept.end()};
  axes.insert({"browsers", "edges"});
  std::set<std::string> names;
  std::vector<Figure> figures;
  for (const TomlValue& table : list.elements()) {
    table.allow_only({"name", "title", "x", "y"});
    figures.push_back({unique_label(table.at("name"), names), table.at("title").string(),
                       table.at("x").one_of("swept parameter", {axes.begin(), axes.end()}),
                       table.at("y").one_of("metric", summary_metrics())});
  }
  return figures;
}

std::vector<Claim> read_claims(const TomlValue& list) {
  std::set<std::string> ids;
  std::vector<Claim> claims;
  for (const TomlValue& table : list.elements()) {
    table.allow_only({"id", "paper", "tests"});
    Claim claim{unique_label(table.at("id"), ids), table.at("paper").string()};
    for (const TomlValue& test : table.at("tests").elements()) claim.tests.push_back(read_claim_test(test));
    if (claim.tests.empty()) table.at("tests").fail("the list is empty; add a [[claims.tests]]");
    claims.push_back(std::move(claim));
  }
  return claims;
}

}  // namespace cbc::lab
