#include "testbed/runner/architecture.hpp"

namespace cbc::lab {

void deploy_pass_through(Blueprint& blueprint) {
  const auto database = blueprint.add_origin_database({});
  for (int edge = 1; edge <= blueprint.settings().edges; ++edge) {
    blueprint.add_site(edge, blueprint.add_edge_proxy(edge, {{"--upstream", database}},
                                                      {"--mode", "pass-through"}, "uncacheable"));
  }
}

}  // namespace cbc::lab
