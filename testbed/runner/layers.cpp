#include "testbed/runner/layers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "support/nearest.hpp"

namespace cbc::lab {
namespace {

constexpr std::size_t most_points = 1000;

using Entries = std::vector<std::pair<std::string, TomlValue>>;

bool among(const std::vector<std::string>& names, const std::string& name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

// The keys of single links are left out unless the name starts like one, to keep the message short.
[[noreturn]] void refuse_key(const std::string& name, const TomlValue& value,
                             std::vector<std::string> valid) {
  std::erase_if(valid, [&](const std::string& key) {
    const auto digit = key.find_first_of("0123456789");
    return digit != std::string::npos && !name.starts_with(key.substr(0, key.find('.') + 1));
  });
  value.fail(unknown_name("key", name, valid));
}

// [wan] rtt = ..., wan.rtt = ... and "wan.rtt" = ... all mean the same.
Entries dotted_entries(const TomlValue& table, const std::vector<std::string>& skipped) {
  Entries entries;
  for (const auto& [key, value] : table.entries()) {
    if (among(skipped, key)) continue;
    if (!value.is_table() || value.entries().empty()) {
      entries.emplace_back(key, value);
      continue;
    }
    for (const auto& [inner_key, inner] : value.entries()) {
      entries.emplace_back(fmt::format("{}.{}", key, inner_key), inner);
    }
  }
  return entries;
}

bool is_empty_section(const std::string& name, const TomlValue& value,
                      const std::vector<std::string>& valid) {
  const auto inside = [&](const std::string& key) { return key.starts_with(name + "."); };
  return value.is_table() && std::any_of(valid.begin(), valid.end(), inside);
}

std::string as_toml_text(std::string_view text) {
  std::string quoted = "\"";
  for (const unsigned char letter : text) {
    const bool plain = letter >= ' ' && letter != '"' && letter != '\\';
    quoted += plain ? std::string(1, static_cast<char>(letter)) : fmt::format("\\u{:04x}", letter);
  }
  return quoted + '"';
}

}  // namespace

void Layers::add(const TomlValue& table, Scope scope, const std::vector<std::string>& other_keys) {
  std::vector<std::string> skipped = other_keys;
  if (scope != Scope::hardware) skipped.emplace_back("sweep");
  std::vector<std::string> valid = parameter_names(scope);
  valid.insert(valid.end(), skipped.begin(), skipped.end());
  std::set<std::string> set_here;
  for (const auto& entry : dotted_entries(table, skipped)) {
    const auto& [name, value] = entry;
    if (is_empty_section(name, value, valid)) continue;
    if (!among(valid, name)) refuse_key(name, value, valid);
    if (value.is_array()) value.fail("expected one value; a list of values belongs under [sweep]");
    if (!set_here.insert(name).second) value.fail("this is set twice; remove one");
    fixed_.insert_or_assign(name, value);
    std::erase_if(sweeps_, [&](const Sweep& sweep) { return sweep.parameter == entry.first; });
  }
  const auto sweep = table.find("sweep");
  for (const auto& [name, list] : sweep ? dotted_entries(*sweep, {}) : Entries{}) {
    if (!set_here.insert(name).second) list.fail("this is both set and swept; remove one");
    add_sweep(name, list);
  }
}

void Layers::add_sweep(const std::string& name, const TomlValue& list) {
  if (!among(parameter_names(Scope::experiment), name)) refuse_key(name, list, parameter_names(Scope::run));
  if (!among(parameter_names(Scope::run), name)) {
    list.fail("this is the same in all runs of an experiment; set it outside [sweep]");
  }
  std::set<std::string> seen;
  for (const TomlValue& value : list.elements()) {
    if (!seen.insert(value.scalar_text()).second) value.fail("a value is listed twice; use repeats instead");
  }
  if (seen.empty()) list.fail("the list is empty; give at least one value");
  const auto same = [&](const Sweep& sweep) { return sweep.parameter == name; };
  const auto earlier = std::find_if(sweeps_.begin(), sweeps_.end(), same);
  (earlier == sweeps_.end() ? sweeps_.emplace_back() : *earlier) = {name, list.elements()};
  fixed_.erase(name);
}

std::vector<Values> Layers::points() const {
  std::vector<Values> points{fixed_};
  for (const Sweep& sweep : sweeps_) {
    if (points.size() * sweep.values.size() > most_points) {
      sweep.values[0].fail(
          fmt::format("the sweeps make more than {} combinations; shorten them", most_points));
    }
    std::vector<Values> wider;
    for (const Values& point : points) {
      for (const TomlValue& value : sweep.values) wider.emplace_back(point).emplace(sweep.parameter, value);
    }
    points = std::move(wider);
  }
  return points;
}

TomlValue parse_assignment(const std::string& assignment) {
  const auto equals = assignment.find('=');
  if (equals == std::string::npos || equals == 0) {
    throw SetupError{fmt::format("'{}' is not KEY=VALUE; write it like wan.rtt=50ms", assignment)};
  }
  try {
    return TomlValue::parse(assignment, "(command line)");
  } catch (const SetupError&) {
    return TomlValue::parse(assignment.substr(0, equals + 1) + as_toml_text(assignment.substr(equals + 1)),
                            "(command line)");
  }
}

}  // namespace cbc::lab
