#include "testbed/runner/variants.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "support/nearest.hpp"
#include "testbed/runner/architecture.hpp"

namespace cbc::lab {
namespace {

template <typename Variant>
Variant& found_or_added(std::vector<Variant>& all, const std::string& name) {
  const auto found =
      std::find_if(all.begin(), all.end(), [&](const Variant& one) { return one.name == name; });
  return found == all.end() ? all.emplace_back(Variant{name}) : *found;
}

void amend(Values& own, const TomlValue& table, const std::vector<std::string>& other_keys) {
  for (const auto& [name, value] : values_in(table, Scope::run, other_keys)) {
    if (name == "case") value.fail("a case cannot be chosen here; sweep it at the top, or in a scale");
    own.insert_or_assign(name, value);
  }
}

}  // namespace

void Variants::add(const TomlValue& table) {
  if (const auto tables = table.find("series")) {
    for (const auto& [name, inner] : tables->entries()) add_series(checked_label(name, inner), inner);
  }
  if (const auto tables = table.find("cases")) {
    for (const auto& [name, inner] : tables->entries()) add_case(checked_label(name, inner), inner);
  }
}

void Variants::add_series(const std::string& name, const TomlValue& table) {
  Series& series = found_or_added(series_, name);
  const std::vector<std::string> known = architecture_names();
  const bool is_architecture = std::count(known.begin(), known.end(), name) > 0;
  if (is_architecture) series.architecture = name;
  if (series.architecture.empty() || table.find("architecture")) {
    series.architecture = table.at("architecture").one_of("architecture", known);
    if (is_architecture && series.architecture != name)
      table.at("architecture").fail("the series has the name of another architecture; rename it");
  }
  amend(series.own, table, {"architecture"});
  for (const char* const shared : {"workload", "browsers"}) {
    if (series.own.contains(shared))
      series.own.at(shared).fail("series are compared under the same load; set this in a case, or sweep it");
  }
}

void Variants::add_case(const std::string& name, const TomlValue& table) {
  Case& one = found_or_added(cases_, name);
  amend(one.own, table, {"architectures", "extra_repeats"});
  if (const auto list = table.find("architectures")) one.only = read_series_names(*list);
  if (const auto count = table.find("extra_repeats"))
    one.extra_repeats = static_cast<int>(count->integer(0, 100));
}

std::vector<std::string> Variants::series_names() const {
  std::vector<std::string> names = architecture_names();
  for (const Series& series : series_) {
    if (series.name != series.architecture) names.push_back(series.name);
  }
  return names;
}

Series Variants::series(const std::string& name) const {
  for (const Series& series : series_) {
    if (series.name == name) return series;
  }
  return {name, name};
}

std::vector<std::string> Variants::read_series_names(const TomlValue& list) const {
  std::vector<std::string> names;
  for (const TomlValue& value : list.one_or_many()) {
    const std::string name = value.one_of("architecture", series_names());
    if (std::count(names.begin(), names.end(), name)) value.fail("'" + name + "' is listed twice");
    names.push_back(name);
  }
  if (names.empty()) list.fail("the list is empty; name at least one architecture");
  return names;
}

const Case& Variants::case_named(const std::string& name, const TomlValue& place) const {
  std::vector<std::string> names;
  for (const Case& one : cases_) {
    if (one.name == name) return one;
    names.push_back(one.name);
  }
  place.fail(names.empty() ? fmt::format("there is no case; declare it in the file as [cases.{}]", name)
                           : unknown_name("case", name, names));
}

std::vector<std::string> Variants::parameters() const {
  std::set<std::string> names;
  const auto note = [&](const auto& variants) {
    for (const auto& variant : variants) {
      for (const auto& [name, value] : variant.own) names.insert(name);
    }
  };
  note(series_);
  note(cases_);
  return {names.begin(), names.end()};
}

}  // namespace cbc::lab
