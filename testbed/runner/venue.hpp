#pragma once

#include <memory>

#include "testbed/network/calibration.hpp"
#include "testbed/runner/conditions.hpp"
#include "testbed/runner/progress.hpp"
#include "testbed/runner/provenance.hpp"
#include "testbed/runner/results_folder.hpp"

namespace cbc::lab {

// Where the runs of one experiment are written down.
struct Sheet {
  const ResultsFolder& results;
  Progress& progress;
  std::vector<std::string> problems;  // that every run has
};

// Where experiments run: on this machine, or on an inventory's hosts. The calls come in this order, the
// first two for all experiments before the others for any. Each throws SetupError or Interrupted.
class Venue {
 public:
  virtual ~Venue() = default;

  virtual Scratch& scratch() = 0;

  // Refuses what cannot run here, and changes nothing.
  virtual void admit(const Experiment& experiment) = 0;
  virtual Conditions settle(const Experiment& experiment) = 0;
  virtual Provenance provenance() = 0;
  // Measures these links of the settings' topology, and prints the results.
  virtual std::vector<Calibration> calibrate(const Conditions& conditions, const Settings& settings,
                                             const Topology& links) = 0;
  virtual void load_data(const Experiment& experiment) = 0;
  virtual void run(const Conditions& conditions, const Sheet& sheet, const Batch& batch) = 0;
};

// `backend` may be "auto". Call it before any thread starts.
std::unique_ptr<Venue> open_this_machine(const std::string& backend, SideBySide side_by_side);

}  // namespace cbc::lab
