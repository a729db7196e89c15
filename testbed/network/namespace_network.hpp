#pragma once

#include <map>

#include "testbed/network/network.hpp"

namespace cbc::lab {

// Kernels differ in their default, and the algorithm decides how fast a large reply crosses the WAN.
inline constexpr const char* pinned_congestion_control = "cubic";

// What netem and tun share: each node has a namespace, one address, and a device named after each of its
// links. The back end makes the devices and carries packets between them.
class NamespaceNetwork : public Network {
 public:
  Endpoint open_address(const std::string& node) override;
  Endpoint local_address(const std::string& node) override;
  Endpoint route(const std::string& from, const std::string& to, const Endpoint& server) override;
  const NetNamespace* namespace_of(const std::string& node) const override;
  Traffic traffic(const Link& link) const override;

 protected:
  // `frame_header`: the bytes that the devices count on top of each IP packet.
  NamespaceNetwork(Scratch& scratch, const Topology& topology, std::size_t frame_header);

  const std::string& address_of(const std::string& node) const { return hosts_.at(node).address; }
  // Runs lines of `ip` or `tc` commands in a namespace.
  void configure(const NetNamespace& where, const char* program, const std::string& lines) const;
  // Call once the devices exist.
  void add_routes(const Topology& topology) const;

 private:
  struct Host {
    NetNamespace space;
    std::string address;
  };

  std::uint64_t bytes_received(const std::string& node, const std::string& device) const;

  Scratch& scratch_;
  std::size_t frame_header_;
  std::map<std::string, Host> hosts_;
  std::uint16_t next_port_ = 7000;
};

}  // namespace cbc::lab
