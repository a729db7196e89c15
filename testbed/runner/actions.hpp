#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "testbed/runner/experiment.hpp"
#include "testbed/runner/venue.hpp"

// What the subcommands do. Each throws SetupError or Interrupted.
namespace cbc::lab {

struct RunRequest {
  std::vector<std::string> experiments;  // names or paths
  Choices choices;
  std::filesystem::path out;  // empty for a folder beneath results/
  bool resume = false;
  bool dry_run = false;
};

// Checks all the experiments before it starts the first. Only when their files are sound is the venue opened.
void run_experiments(const Library& library, const RunRequest& request,
                     const std::function<std::unique_ptr<Venue>()>& open_venue);

// False if a link missed its calibration.
bool calibrate_profile(const Settings& settings, const std::string& backend);

void print_library(const Library& library);

}  // namespace cbc::lab
