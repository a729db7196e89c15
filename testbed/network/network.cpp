#include "testbed/network/network.hpp"

#include <fmt/format.h>

#include "support/error.hpp"
#include "support/nearest.hpp"
#include "testbed/network/namespace_network.hpp"

namespace cbc::lab {
namespace {

const std::vector<Backend>& backends() {
  static const std::vector<Backend> table{
      {"netem", build_netem_network, pinned_congestion_control},
      {"tun", build_tun_network, pinned_congestion_control},
      {"relay", build_relay_network, "",
       "The relay back end delays and paces bytes, not packets: TCP's handshake and slow start cost no "
       "round trips, and acknowledgements are not counted as traffic."},
  };
  return table;
}

}  // namespace

std::vector<std::string> backend_names() {
  std::vector<std::string> names{"auto"};
  for (const Backend& backend : backends()) names.push_back(backend.name);
  return names;
}

std::string BackendChoice::text() const {
  std::string lines = "Links are shaped by " + backend.name;
  for (const std::string& reason : passed_over) lines += "\n  not by " + reason;
  return lines;
}

BackendChoice choose_backend(Scratch& scratch, const std::string& name,
                             const std::vector<Topology>& topologies, const Portion& portion) {
  std::vector<std::string> reasons;
  for (const Backend& backend : backends()) {
    if (name != "auto" && name != backend.name) continue;
    try {
      for (const Topology& topology : topologies) backend.build(scratch, topology, 0, portion);
      return {backend, reasons};
    } catch (const SetupError& error) {
      reasons.push_back(fmt::format("{}: {}", backend.name, error.what()));
    }
  }
  if (reasons.empty()) throw SetupError{unknown_name("back end", name, backend_names())};
  throw SetupError{fmt::format("the links cannot be shaped{}\n  {}",
                               name == "auto" ? " by any back end" : "; --backend auto tries the others",
                               fmt::join(reasons, "\n  "))};
}

}  // namespace cbc::lab
