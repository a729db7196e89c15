#pragma once

#include <map>

#include "testbed/network/network.hpp"
#include "testbed/network/node_addresses.hpp"

namespace cbc::lab {

// Kernels differ in their default, and the algorithm decides how fast a large reply crosses the WAN.
inline constexpr const char* pinned_congestion_control = "cubic";

// What netem and tun share: each node has a namespace, one address, and a device named after each of its
// links. The back end makes the devices and carries packets between them.
class NamespaceNetwork : public NodeAddresses<Network> {
 public:
  bool holds(const std::string& node) const override { return spaces_.contains(node); }
  const NetNamespace* namespace_of(const std::string& node) const override;
  Traffic traffic(const Link& link) const override;

  // The bytes that the devices count on top of each IP packet.
  std::size_t frame_header() const { return frame_header_; }

 protected:
  using Spaces = std::map<std::string, NetNamespace>;

  // With new namespaces, or with those that another process has set up.
  NamespaceNetwork(const Topology& topology, const Portion& portion, std::size_t frame_header);
  NamespaceNetwork(const Topology& topology, Spaces spaces, std::size_t frame_header);

  // Call once the devices exist.
  void add_routes(Scratch& scratch, const Topology& topology) const;

 private:
  std::uint64_t bytes_received(const std::string& node, const std::string& device) const;

  std::size_t frame_header_;
  Spaces spaces_;
};

}  // namespace cbc::lab
