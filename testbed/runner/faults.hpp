#pragma once

#include <chrono>
#include <optional>

#include "support/toml_file.hpp"
#include "testbed/network/topology.hpp"

namespace cbc::lab {

struct Settings;

// Something that goes wrong on purpose. Its times are from the browsers' start.
struct Fault {
  enum class Kind { cut, delay, kill };

  bool holds_at(std::chrono::microseconds time) const { return time >= at && (!until || time < *until); }
  // "wan1 cut"
  std::string text() const;

  Kind kind = Kind::cut;
  std::string target;  // A link's name, or a service's label.
  std::chrono::microseconds at{};
  std::optional<std::chrono::microseconds> until;
  std::chrono::microseconds rtt{};
};

// Throws a SetupError that names the place of a wrong value.
std::vector<Fault> read_faults(const TomlValue& list, const Settings& settings);

// The first moment behind `time` at which one begins or ends.
std::optional<std::chrono::microseconds> next_change(const std::vector<Fault>& faults,
                                                     std::chrono::microseconds time);
// Of two delays, the later in the list counts.
Link link_at(const std::vector<Fault>& faults, Link link, std::chrono::microseconds time);
bool is_killed_at(const std::vector<Fault>& faults, const std::string& label, std::chrono::microseconds time);

}  // namespace cbc::lab
