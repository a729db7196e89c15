#pragma once

#include "testbed/hosts/agent/agent.hpp"
#include "testbed/network/namespace_network.hpp"

namespace cbc::lab {

// netem or tun. Throws a SetupError that says why neither works.
BackendChoice choose_host_backend(Scratch& scratch, const std::string& name, const Topology& topology,
                                  const Portion& portion);

// The network that this host's links service holds.
class JoinedNetwork : public NamespaceNetwork {
 public:
  explicit JoinedNetwork(const Assignment& own);
  ShapingWork work() const override;
  void reshape(const Link& /*link*/) override {
    throw std::logic_error{"hosts take no experiment with faults"};
  }
};

}  // namespace cbc::lab
