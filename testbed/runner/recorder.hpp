#pragma once

#include <filesystem>
#include <fstream>

#include "testbed/runner/testbed.hpp"

namespace cbc::lab {

// Writes one run's folder: counters while it lasts, then what its programs wrote, and run.json last.
class Recorder {
 public:
  Recorder(Testbed& testbed, const Run& run, const std::filesystem::path& folder);

  // `time` counts from the browsers' start.
  void sample(Seconds time);
  // Returns `problems` with those that the testbed saw itself.
  std::vector<std::string> finish(std::chrono::system_clock::time_point start,
                                  std::vector<std::string> problems);

 private:
  void gather_requests() const;
  void gather_cache_counters(std::chrono::system_clock::time_point start) const;
  void gather_other_files(std::vector<std::string>& problems);

  Testbed& testbed_;
  const Run& run_;
  std::filesystem::path folder_;
  std::ofstream nodes_;
  std::ofstream links_;
  // Counters start from zero at the first sample, which leaves start-up out.
  std::map<std::string, Usage> first_usage_;
  std::map<std::string, Traffic> first_traffic_;

  std::optional<ShapingWork> work_after_warmup_;
};

}  // namespace cbc::lab
