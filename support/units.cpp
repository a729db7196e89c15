#include "support/units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <initializer_list>

#include "support/error.hpp"
#include "support/nearest.hpp"

namespace cbc {
namespace {

struct Unit {
  std::string_view name;
  double factor;
};

// Sums of a few such values, even in nanoseconds, still fit 64 bits.
constexpr double largest_quantity = 1e15;

std::string_view without_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

bool same_letters(std::string_view a, std::string_view b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](unsigned char x, unsigned char y) { return std::tolower(x) == std::tolower(y); });
}

double parse_quantity(std::string_view text, std::string_view example, std::initializer_list<Unit> units) {
  text = without_blanks(text);
  double number = 0;
  const auto [rest, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  const auto unit_name = without_blanks(text.substr(rest - text.data()));
  if (error != std::errc{} || !std::isfinite(number) || number < 0 || unit_name.starts_with(',')) {
    throw SetupError{fmt::format("'{}' is not valid; write a number and a unit, such as {}", text, example)};
  }
  if (unit_name.empty()) {
    throw SetupError{fmt::format("'{}' has no unit; write it like {}", text, example)};
  }
  std::vector<std::string> names;
  for (const Unit& unit : units) {
    names.emplace_back(unit.name);
    if (!same_letters(unit.name, unit_name)) continue;
    if (number * unit.factor > largest_quantity) {
      throw SetupError{fmt::format("'{}' is too large; write a value such as {}", text, example)};
    }
    return number * unit.factor;
  }
  throw SetupError{fmt::format("'{}' has the {}", text, unknown_name("unit", unit_name, names))};
}

}  // namespace

std::chrono::microseconds parse_duration(std::string_view text) {
  return std::chrono::microseconds{std::llround(
      parse_quantity(text, "100ms", {{"us", 1}, {"ms", 1e3}, {"s", 1e6}, {"min", 60e6}, {"h", 3600e6}}))};
}

std::uint64_t parse_bytes(std::string_view text) {
  return std::llround(parse_quantity(
      text, "256MB",
      {{"B", 1}, {"kB", 1e3}, {"MB", 1e6}, {"GB", 1e9}, {"KiB", 0x1p10}, {"MiB", 0x1p20}, {"GiB", 0x1p30}}));
}

double parse_bits_per_second(std::string_view text) {
  text = without_blanks(text);
  if (text.ends_with("/s") || text.ends_with("/S")) text.remove_suffix(2);
  return parse_quantity(text, "50Mbit/s", {{"bit", 1}, {"kbit", 1e3}, {"Mbit", 1e6}, {"Gbit", 1e9}});
}

double parse_tps(std::string_view text) { return parse_quantity(text, "720tps", {{"tps", 1}}); }

double parse_percentage(std::string_view text) {
  const double percent = parse_quantity(text, "0.5%", {{"%", 1}});
  if (percent > 100) throw SetupError{fmt::format("'{}' is too large; the most is 100%", text)};
  return percent / 100;
}

}  // namespace cbc
