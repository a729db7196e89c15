#include "testbed/runner/architecture.hpp"

namespace cbc::lab {

void deploy_edge_computing(Blueprint& blueprint) {
  const auto database = blueprint.add_origin_database({});
  for (int edge = 1; edge <= blueprint.settings().edges; ++edge) blueprint.add_site(edge, database);
}

}  // namespace cbc::lab
