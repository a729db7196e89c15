#include "testbed/network/namespace_network.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/system.hpp"

namespace cbc::lab {

NamespaceNetwork::NamespaceNetwork(const Topology& topology, const Portion& portion, std::size_t frame_header)
    : NamespaceNetwork{topology, Spaces{}, frame_header} {
  for (const std::string& node : nodes_of(topology)) {
    if (portion.holds(node)) spaces_.try_emplace(node);
  }
}

NamespaceNetwork::NamespaceNetwork(const Topology& topology, Spaces spaces, std::size_t frame_header)
    : NodeAddresses{topology}, frame_header_{frame_header}, spaces_{std::move(spaces)} {}

const NetNamespace* NamespaceNetwork::namespace_of(const std::string& node) const {
  return holds(node) ? &spaces_.at(node) : nullptr;
}

void NamespaceNetwork::add_routes(Scratch& scratch, const Topology& topology) const {
  for (const auto& [node, space] : spaces_) {
    std::string lines = fmt::format("link set lo up\naddress add {}/32 dev lo\n", address_of(node));
    for (const Link& link : topology) {
      if (node != link.lower && node != link.upper) continue;
      // A route may name any algorithm, while a namespace's sysctl takes only those that the host allows.
      lines += fmt::format("link set {0} up\nroute add {1}/32 dev {0} src {2} congctl {3}\n", link.name,
                           address_of(node == link.lower ? link.upper : link.lower), address_of(node),
                           pinned_congestion_control);
    }
    space.configure(scratch, "ip", lines);
  }
}

std::uint64_t NamespaceNetwork::bytes_received(const std::string& node, const std::string& device) const {
  if (!holds(node)) return 0;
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
