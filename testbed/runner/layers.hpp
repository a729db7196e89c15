#pragma once

#include <string>
#include <vector>

#include "testbed/runner/settings.hpp"

namespace cbc::lab {

struct Sweep {
  std::string parameter;
  std::vector<TomlValue> values;
};

// Parameters as the defaults, a profile, an experiment, its scale and the command line set them in turn.
// A later value or sweep replaces an earlier one of either sort. What was swept stays so, if only over one
// value, since figures and claims may name it.
class Layers {
 public:
  // Takes every parameter of `scope` and narrower, and `sweep` unless the table is a profile.
  // `other_keys` are left to the caller; any further key is refused.
  void add(const TomlValue& table, Scope scope, const std::vector<std::string>& other_keys);

  const Values& fixed() const { return fixed_; }
  const std::vector<Sweep>& sweeps() const { return sweeps_; }

  // Every combination of the swept values, with the fixed ones. The first sweep changes most slowly.
  std::vector<Values> points() const;

 private:
  Sweep* sweep_of(const std::string& name);
  void add_sweep(const std::string& name, const TomlValue& list);

  Values fixed_ = default_values();
  std::vector<Sweep> sweeps_;
};

using Entries = std::vector<std::pair<std::string, TomlValue>>;

// [wan] rtt = ..., wan.rtt = ... and "wan.rtt" = ... all mean the same.
Entries dotted_entries(const TomlValue& table, const std::vector<std::string>& skipped);

// The parameters that a table sets, of `scope` and narrower. `other_keys` are left to the caller; any
// further key is refused.
Values values_in(const TomlValue& table, Scope scope, const std::vector<std::string>& other_keys);

// A name that becomes part of a file's. Throws a SetupError that names `place`.
std::string checked_label(const std::string& label, const TomlValue& place);

// KEY=VALUE from a command line, as a table. The value is TOML, or else text that needs no quotes.
TomlValue parse_assignment(const std::string& assignment);
// Throws a SetupError if two of them set or sweep the same key, as one would be dropped.
void refuse_conflicts(const std::vector<std::string>& assignments);

}  // namespace cbc::lab
