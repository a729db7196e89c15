#pragma once

#include <string>
#include <vector>

#include "testbed/runner/blueprint.hpp"

namespace cbc::lab {

struct Architecture {
  std::string name;
  std::string summary;
  void (*deploy)(Blueprint& blueprint);
};

const std::vector<Architecture>& architectures();
std::vector<std::string> architecture_names();

Deployment deploy(const std::string& architecture, const Settings& settings, Addresses& addresses,
                  const std::filesystem::path& folder);

void deploy_edge_computing(Blueprint& blueprint);
void deploy_full_replication(Blueprint& blueprint);
void deploy_content_aware(Blueprint& blueprint);
void deploy_content_blind(Blueprint& blueprint);
void deploy_dedup(Blueprint& blueprint);
void deploy_on_demand(Blueprint& blueprint);
void deploy_page_cache(Blueprint& blueprint);
void deploy_pass_through(Blueprint& blueprint);

}  // namespace cbc::lab
