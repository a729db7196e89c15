#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "testbed/runner/experiment.hpp"

// What the subcommands do. Each throws SetupError or Interrupted.
namespace cbc::lab {

struct RunRequest {
  std::vector<std::string> experiments;  // names or paths
  Choices choices;
  std::filesystem::path out;  // empty for a folder beneath results/
  std::string backend = "auto";
  std::string side_by_side = "auto";
  bool resume = false;
  bool dry_run = false;
};

// Checks all the experiments before it starts the first.
void run_experiments(const Library& library, const RunRequest& request);

// False if a link missed its calibration.
bool calibrate_profile(const Settings& settings, const std::string& backend);

void print_library(const Library& library);

}  // namespace cbc::lab
