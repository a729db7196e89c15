#pragma once

#include <fmt/format.h>

#include <functional>

#include "support/units.hpp"
#include "testbed/runner/settings.hpp"

// One key of an experiment file, and the ways in which values are read.
namespace cbc::lab {

struct Parameter {
  std::string name;
  Scope scope;
  std::string fallback;  // as TOML; empty for none
  std::function<void(Settings&, const TomlValue&)> apply;
};

template <typename Parser>
auto between(const TomlValue& value, Parser parser, std::string_view least, std::string_view most) {
  const auto result = value.parsed(parser);
  if (result < parser(least) || result > parser(most)) {
    value.fail(
        fmt::format("'{}' is out of range; write a value from {} to {}", value.scalar_text(), least, most));
  }
  return result;
}

inline auto whole_number(int Settings::*member, int least, int most) {
  return [=](Settings& settings, const TomlValue& value) {
    settings.*member = static_cast<int>(value.integer(least, most));
  };
}

inline auto time_span(std::chrono::microseconds Settings::*member, const char* least, const char* most) {
  return [=](Settings& settings, const TomlValue& value) {
    settings.*member = between(value, parse_duration, least, most);
  };
}

// Those that act on one architecture alone.
std::vector<Parameter> architecture_parameters();

}  // namespace cbc::lab
