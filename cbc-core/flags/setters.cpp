#include "cbc-core/flags/setters.hpp"

#include <charconv>
#include <cmath>

#include "support/libpq.hpp"
#include "support/nearest.hpp"
#include "support/units.hpp"

namespace cbc::flags {
namespace {

template <typename Value>
Value within(Value value, Value least, Value most, std::string_view range) {
  if (value < least || value > most)
    throw SetupError{fmt::format("the value is out of range; give {}", range)};
  return value;
}

}  // namespace

Setter text(std::string& target) {
  return [&target](const std::string& value) { target = value; };
}

Setter connection_string(std::string& target) {
  return [&target](const std::string& value) {
    pq::require_connection_string(value);
    target = value;
  };
}

Setter share(double& target) {
  return [&target](const std::string& value) {
    target = within(parse_percentage(value), 0.01, 1.0, "1% to 100%");
  };
}

Setter factor(double& target, double least, double most) {
  return [=, &target](const std::string& value) {
    const auto [rest, error] = std::from_chars(value.data(), value.data() + value.size(), target);
    within(error != std::errc{} || *rest || std::isnan(target) ? most + 1 : target, least, most,
           fmt::format("a number from {} to {}", least, most));
  };
}

Setter count(std::size_t& target, std::size_t most, std::size_t least) {
  return [=, &target](const std::string& value) {
    const auto [rest, error] = std::from_chars(value.data(), value.data() + value.size(), target);
    within(error != std::errc{} || *rest ? most + 1 : target, least, most,
           fmt::format("a whole number from {} to {}", least, most));
  };
}

Setter bytes(std::size_t& target, std::size_t most, std::string_view range, std::size_t least) {
  return [=, &target](const std::string& value) {
    target = within<std::size_t>(parse_bytes(value), least, most, range);
  };
}

Setter space(std::size_t& target) { return bytes(target, std::size_t{1} << 44, "1kB to 16384GiB"); }

Setter duration(Duration& target, Duration least, Duration most, std::string_view range) {
  return [=, &target](const std::string& value) {
    target = within<Duration>(parse_duration(value), least, most, range);
  };
}

std::size_t choice(std::string_view kind, std::string value, const Values& names) {
  for (char& letter : value) letter = std::tolower(static_cast<unsigned char>(letter));
  const auto found = std::find(names.begin(), names.end(), value);
  if (found == names.end()) throw SetupError{unknown_name(kind, value, names)};
  return found - names.begin();
}

Setter toggle(bool& target) {
  return [&target](const std::string& value) {
    target = choice("value", value, {"false", "true", "off", "on"}) % 2;
  };
}

Flag log_level(const Setter& set) {
  return {"log-level", "LEVEL", "debug, info (default), warning or error", [set](const std::string& value) {
            const Values names{"debug", "info", "warning", "error"};
            set(names[choice("level", value, names)]);
          }};
}

Flag secret_file(std::string& target) {
  return {"secret-file", "FILE",
          "Secret that encrypts the link between edge and origin service; required off loopback",
          text(target), Form::path};
}

}  // namespace cbc::flags
