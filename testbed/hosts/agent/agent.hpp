#pragma once

#include <string>

#include "testbed/hosts/documents.hpp"

// What the playbooks and the units call on a host, as `cbc-lab host ...`. Each throws SetupError or
// Interrupted.
namespace cbc::lab {

// A plan as one host sees it.
struct Assignment {
  HostPlan plan;
  std::string host;

  bool has(const std::string& node) const { return plan.host_of(node) == host; }
};

// As root.
Survey survey_host(const std::string& backend);
// Whether the offered plan is the adopted one, and all of this host's part runs.
bool is_current(const std::string& host);
// Ends whatever the last plan started. Its files stay.
void stop_testbed();
// Does that, and lays out the offered plan.
void adopt_plan(const std::string& host);

// The rest work on the adopted plan.
Assignment adopted_assignment();

// As root, on all of the plan's hosts at once.
std::vector<Calibration> calibrate_together();
void measure_together();

// As the lab's account. False if the data was there.
bool load_data_once();
// These two are units, and last until they are stopped.
void hold_links();
void serve(const std::string& label);

}  // namespace cbc::lab
