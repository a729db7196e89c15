#pragma once

#include "testbed/hosts/host_plan.hpp"
#include "testbed/network/calibration.hpp"
#include "testbed/runner/provenance.hpp"

// What the control machine, the playbooks and the hosts tell each other, as JSON. All three run the same
// build, and none of it is kept as a result.
namespace cbc::lab {

// What a host can do.
struct Survey {
  Machine machine;
  std::string backend;
  bool limits_cpu = false;
  bool limits_memory = false;
};

// A host's record of one run.
struct Outcome {
  std::int64_t start_unix_us = 0;  // by its own clock
  std::vector<Sample> samples;
  std::vector<std::string> problems;
};

// Of the service that holds a host's links.
struct LinksStatus {
  std::size_t frame_header = 0;
  ShapingWork work;
};

// For those three, Inventory, HostPlan and std::vector<Calibration>. Reading throws SetupError.
template <typename Document>
std::string document_text(const Document& document);
template <typename Document>
Document read_document(const std::filesystem::path& file);

// The plan, and under "roles" the slices, units and data of each host, as the playbooks want them.
std::string plan_text(const HostPlan& plan);

}  // namespace cbc::lab
