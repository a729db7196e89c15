#include "testbed/runner/layers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <set>

#include "support/nearest.hpp"

namespace cbc::lab {
namespace {

constexpr std::size_t most_points = 1000;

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

bool is_empty_section(const std::string& name, const TomlValue& value,
                      const std::vector<std::string>& valid) {
  const auto inside = [&](const std::string& key) { return key.starts_with(name + "."); };
  return value.is_table() && std::any_of(valid.begin(), valid.end(), inside);
}

// A sweep's key is its parameter's.
std::vector<std::string> keys_set_by(const TomlValue& table) {
  std::vector<std::string> keys;
  for (Entries open = table.entries(); !open.empty();) {
    const auto [key, value] = open.back();
    open.pop_back();
    if (!value.is_table()) {
      keys.push_back(key.starts_with("sweep.") ? key.substr(key.find('.') + 1) : key);
      continue;
    }
    for (const auto& [name, inner] : value.entries())
      open.emplace_back(fmt::format("{}.{}", key, name), inner);
  }
  return keys;
}

}  // namespace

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

Values values_in(const TomlValue& table, Scope scope, const std::vector<std::string>& other_keys) {
  std::vector<std::string> valid = parameter_names(scope);
  valid.insert(valid.end(), other_keys.begin(), other_keys.end());
  Values values;
  for (const auto& [name, value] : dotted_entries(table, other_keys)) {
    if (is_empty_section(name, value, valid)) continue;
    if (among(parameter_names(Scope::experiment), name) && !among(valid, name) && scope == Scope::run)
      value.fail("this is the same in all runs of an experiment; set it at the top, or in a scale");
    if (!among(valid, name)) refuse_key(name, value, valid);
    if (value.is_array()) value.fail("expected one value; a list of values belongs under [sweep]");
    if (!values.emplace(name, value).second) value.fail("this is set twice; remove one");
  }
  return values;
}

std::string checked_label(const std::string& label, const TomlValue& place) {
  const auto plain = [](unsigned char letter) {
    return std::isalnum(letter) || letter == '-' || letter == '_';
  };
  if (label.empty() || label.size() > 64 || !std::all_of(label.begin(), label.end(), plain))
    place.fail("write a name of up to 64 letters, digits, '-' and '_'");
  return label;
}

void Layers::add(const TomlValue& table, Scope scope, const std::vector<std::string>& other_keys) {
  std::vector<std::string> skipped = other_keys;
  if (scope != Scope::hardware) skipped.emplace_back("sweep");
  Values set_here = values_in(table, scope, skipped);
  for (const auto& [name, value] : set_here) {
    if (Sweep* const earlier = sweep_of(name)) {
      earlier->values = {value};
    } else {
      fixed_.insert_or_assign(name, value);
    }
  }
  const auto sweep = table.find("sweep");
  for (const auto& [name, list] : sweep ? dotted_entries(*sweep, {}) : Entries{}) {
    if (!set_here.emplace(name, list).second) list.fail("this is both set and swept; remove one");
    add_sweep(name, list);
  }
}

Sweep* Layers::sweep_of(const std::string& name) {
  const auto found = std::find_if(sweeps_.begin(), sweeps_.end(),
                                  [&](const Sweep& sweep) { return sweep.parameter == name; });
  return found == sweeps_.end() ? nullptr : &*found;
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
  Sweep* const earlier = sweep_of(name);
  (earlier ? *earlier : sweeps_.emplace_back()) = {name, list.elements()};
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
    return TomlValue::parse(assignment.substr(0, equals + 1) + toml_string(assignment.substr(equals + 1)),
                            "(command line)");
  }
}

void refuse_conflicts(const std::vector<std::string>& assignments) {
  std::map<std::string, std::string> first_of;
  for (const std::string& assignment : assignments) {
    for (const std::string& key : keys_set_by(parse_assignment(assignment))) {
      const std::string& first = first_of.emplace(key, assignment).first->second;
      if (first == assignment) continue;
      throw SetupError{
          fmt::format("{} is given more than once, as {} and as {}; keep one", key, first, assignment)};
    }
  }
}

}  // namespace cbc::lab
