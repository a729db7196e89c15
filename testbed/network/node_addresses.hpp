#pragma once

#include <map>

#include "testbed/network/addresses.hpp"
#include "testbed/network/topology.hpp"

namespace cbc::lab {

// For nodes in namespaces of their own, where no address of the machine can be in the way. All that ask
// in the same order get the same answers.
template <typename Base = Addresses>
class NodeAddresses : public Base {
 public:
  explicit NodeAddresses(const Topology& topology) {
    for (const std::string& node : nodes_of(topology))
      addresses_.emplace(node, "10.0.0." + std::to_string(addresses_.size() + 1));
  }

  const std::string& address_of(const std::string& node) const { return addresses_.at(node); }

  Endpoint open_address(const std::string& node) override { return {address_of(node), next_port_++}; }
  Endpoint local_address(const std::string& /*node*/) override { return {"127.0.0.1", next_port_++}; }
  std::string source_address(const std::string& node) const override { return address_of(node); }
  Endpoint route(const std::string& /*from*/, const std::string& /*to*/, const Endpoint& server) override {
    return server;
  }

 private:
  std::map<std::string, std::string> addresses_;
  std::uint16_t next_port_ = 7000;
};

}  // namespace cbc::lab
