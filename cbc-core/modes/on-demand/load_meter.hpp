#pragma once

#include <filesystem>
#include <map>
#include <optional>

#include "cbc-core/modes/on-demand/options.hpp"

namespace cbc::demand {

// A LoadMeter measures the use of the busiest resource, from 0 to 1: the machine's processors, any CPU quota
// above this process, or one direction of a network device.
class LoadMeter {
 public:
  // `proc` is the folder /proc. Throws SetupError for a load file that cannot be read.
  explicit LoadMeter(const Options& options, std::filesystem::path proc = "/proc");

  // Returns the load since the last call.
  double measure(TimePoint now);

 private:
  double use_of_machine();
  // Nothing if there is no quota.
  std::optional<double> use_of_quotas(double seconds);
  double use_of_network(double seconds);
  // Zero at a counter's first reading.
  double growth(const std::string& counter, double value);

  const Options& options_;
  std::filesystem::path proc_;
  std::map<std::string, double> last_;
  TimePoint measured_at_;
  double given_load_ = 0;
  // The process's own comes first. In version 1 the quota and the time may be in two hierarchies.
  std::vector<std::pair<std::filesystem::path, std::filesystem::path>> cgroups_;
};

}  // namespace cbc::demand
