#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "testbed/runner/settings.hpp"

// With `time_scale = s`, one second of the host is s seconds of the experiment. Settings are turned into the
// host's time before anything runs, and what is recorded is turned back, so nothing else knows of the scale.
namespace cbc::lab {

// Times are divided by the scale, and rates and CPU quotas multiplied. The proxy is told the scale, and
// divides its own times.
Settings in_host_time(Settings stated);

// Turns rows of one of our CSV files back. Its times are the columns whose names end in _us or _ms.
class ExperimentTime {
 public:
  ExperimentTime(std::string_view header, double scale);

  std::string of(const std::string& row) const;

 private:
  struct Column {
    std::size_t place;
    int decimals;
  };

  double scale_;
  std::vector<Column> columns_;
};

}  // namespace cbc::lab
