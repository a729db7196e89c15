#include "testbed/network/namespace_network.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/system.hpp"
#include "testbed/nodes/process.hpp"

namespace cbc::lab {

NamespaceNetwork::NamespaceNetwork(Scratch& scratch, const Topology& topology, std::size_t frame_header)
    : scratch_{scratch}, frame_header_{frame_header} {
  for (const std::string& node : nodes_of(topology)) {
    hosts_.emplace(node, Host{{}, fmt::format("10.0.0.{}", hosts_.size() + 1)});
  }
}

Endpoint NamespaceNetwork::open_address(const std::string& node) { return {address_of(node), next_port_++}; }

Endpoint NamespaceNetwork::local_address(const std::string& /*node*/) { return {"127.0.0.1", next_port_++}; }

Endpoint NamespaceNetwork::route(const std::string& /*from*/, const std::string& /*to*/,
                                 const Endpoint& server) {
  return server;
}

const NetNamespace* NamespaceNetwork::namespace_of(const std::string& node) const {
  return &hosts_.at(node).space;
}

void NamespaceNetwork::configure(const NetNamespace& where, const char* program,
                                 const std::string& lines) const {
  const auto batch = scratch_.new_path("batch");
  replace_file(batch, lines);
  run_to_end(scratch_, {.command = {find_program(program, "iproute2"), "-batch", batch},
                        .network_namespace = where.descriptor()});
}

void NamespaceNetwork::add_routes(const Topology& topology) const {
  for (const auto& [node, host] : hosts_) {
    std::string lines = fmt::format("link set lo up\naddress add {}/32 dev lo\n", host.address);
    for (const Link& link : topology) {
      if (node != link.lower && node != link.upper) continue;
      // A route may name any algorithm, while a namespace's sysctl takes only those that the host allows.
      lines += fmt::format("link set {0} up\nroute add {1}/32 dev {0} src {2} congctl {3}\n", link.name,
                           address_of(node == link.lower ? link.upper : link.lower), host.address,
                           pinned_congestion_control);
    }
    configure(host.space, "ip", lines);
  }
}

std::uint64_t NamespaceNetwork::bytes_received(const std::string& node, const std::string& device) const {
  std::vector<std::string> words;
  namespace_of(node)->inside([&] { words = words_of(contents_of("/proc/thread-self/net/dev")); });
  // "DEVICE: BYTES PACKETS ..."
  const auto row = std::find(words.begin(), words.end(), device + ":");
  return words.end() - row < 3 ? 0 : std::stoull(row[1]) - frame_header_ * std::stoull(row[2]);
}

Traffic NamespaceNetwork::traffic(const Link& link) const {
  return {.up = bytes_received(link.upper, link.name), .down = bytes_received(link.lower, link.name)};
}

}  // namespace cbc::lab
