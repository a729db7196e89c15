#include "testbed/network/topology.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbc::lab {

std::size_t LinkShape::queue_packets() const {
  constexpr double linux_default = 1000;
  constexpr double rate_if_unlimited = 10e9;
  // One round trip's worth keeps TCP at full rate after a loss. The second is for what is on its way.
  const double seconds = 2 * std::chrono::duration<double>{rtt + 2 * jitter}.count();
  const double packets = bits_per_second.value_or(rate_if_unlimited) * seconds / 8 / largest_packet;
  return static_cast<std::size_t>(std::max(linux_default, packets));
}

std::string LinkShape::text() const {
  std::string text = fmt::format("{:g} ms", rtt.count() / 1e3);
  if (jitter.count() > 0) text += fmt::format(", {:g} ms jitter", jitter.count() / 1e3);
  if (loss > 0) text += fmt::format(", {:g}% loss", loss * 100);
  return text + (bits_per_second ? fmt::format(", {:g} Mbit/s", *bits_per_second / 1e6) : ", unlimited rate");
}

std::vector<std::string> nodes_of(const Topology& topology) {
  std::vector<std::string> nodes;
  for (const Link& link : topology) {
    for (const std::string& node : {link.upper, link.lower}) {
      if (std::find(nodes.begin(), nodes.end(), node) == nodes.end()) nodes.push_back(node);
    }
  }
  return nodes;
}

}  // namespace cbc::lab
