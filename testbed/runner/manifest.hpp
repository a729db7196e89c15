#pragma once

#include <filesystem>
#include <vector>

#include "testbed/network/calibration.hpp"
#include "testbed/runner/conditions.hpp"
#include "testbed/runner/provenance.hpp"

namespace cbc::lab {

struct Manifest {
  const Experiment& experiment;
  const Conditions& conditions;
  Provenance provenance;
  std::vector<Calibration> links;

  void write(const std::filesystem::path& file) const;

  // Throws a SetupError that names the first difference from the experiment that `file` records.
  void require_same_as(const std::filesystem::path& file) const;

  // Keeps what `file` says, and adds this sitting's provenance and calibration under "resumed".
  void add_to(const std::filesystem::path& file) const;
};

}  // namespace cbc::lab
