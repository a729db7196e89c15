#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "testbed/runner/claims.hpp"
#include "testbed/runner/library.hpp"
#include "testbed/runner/variants.hpp"

namespace cbc::lab {

// One series in one setting, which is a combination of the swept values.
struct Point {
  Settings settings;  // In the host's time, as the runs need them.
  Settings stated;    // In the experiment's own, as the results give them.
  std::string series;
  std::string architecture;
  std::size_t setting = 0;  // Its number.
  int repeats = 0;          // The experiment's, and the extra ones of its case and its load.
  Entries swept;
  Values varied;  // What it has of the parameters that series and cases set.
};

// An experiment file at one scale, checked and resolved.
struct Experiment {
  std::string name;
  std::string title;
  std::string scale;
  std::vector<std::string> scales;  // all that the file offers
  std::string profile;
  std::vector<std::string> architectures;  // the names of its series
  Layers parameters;
  Variants variants;
  std::vector<Point> points;  // never empty; those of one setting follow each other
  std::vector<std::string> notes;
  std::vector<Figure> figures;
  std::vector<Claim> claims;

  // For the parameters that cannot be swept.
  const Settings& common() const { return points.front().settings; }
};

// What the command line says. Each assignment is KEY=VALUE, with any key that a scale may have.
struct Choices {
  std::string scale = "quick";
  std::vector<std::string> assignments;
  std::vector<std::string> presets;  // The command's own assignments, which the user's override.
};

// Checks the whole file, the scales that were not chosen too. Throws SetupError.
Experiment read_experiment(const Library& library, const std::filesystem::path& file, const Choices& choices);

// The settings of a profile alone, as the command line amends them.
Settings read_profile(const Library& library, const std::string& profile,
                      const std::vector<std::string>& assignments);

inline constexpr const char* default_profile = "paper-2006";

}  // namespace cbc::lab
