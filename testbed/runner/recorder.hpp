#pragma once

#include <filesystem>

#include "support/output_file.hpp"
#include "testbed/runner/deployment.hpp"
#include "testbed/runner/plan.hpp"
#include "testbed/runner/round_trips.hpp"
#include "testbed/runner/watch.hpp"

namespace cbc::lab {

// What a run leaves behind.
struct Remains {
  const Deployment& deployment;
  std::filesystem::path folder;  // holds the programs' files, by the names that they had
  std::vector<std::string> problems;
  // The browsers' start by each edge's own clock. An edge that was lost has none.
  std::map<int, std::chrono::system_clock::time_point> starts;
};

// Writes one run's folder: counters while it lasts, then what its programs wrote, and run.json last.
// All of it is in the experiment's time.
class Recorder {
 public:
  Recorder(const Run& run, const std::filesystem::path& folder);

  void add(const Sample& sample);
  // Prints the problems, those that it finds itself too.
  void finish(Scratch& scratch, Remains remains);

 private:
  // One file of the parts that these edges wrote.
  void merge(const std::string& name, std::string_view header, const std::filesystem::path& folder,
             std::string (*part_name)(int), int first_edge, int last_edge) const;
  void gather_cache_counters(const Remains& remains) const;
  void gather_other_files(Scratch& scratch, Remains& remains) const;

  const Run& run_;
  std::filesystem::path folder_;
  Topology topology_;
  double scale_;
  OutputFile nodes_;
  OutputFile links_;
  // Counters start from zero at the first sample, which leaves start-up out.
  std::map<std::string, Usage> first_usage_;
  std::map<std::string, Traffic> first_traffic_;
  RoundTrips round_trips_;

  std::optional<ShapingWork> work_after_warmup_;
  ShapingWork last_work_;
};

}  // namespace cbc::lab
