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

std::optional<double> LinkShape::mbit() const {
  return bits_per_second ? std::optional{*bits_per_second / time_scale / 1e6} : std::nullopt;
}

// To four digits, which hides the rounding of a scaled time.
std::string LinkShape::text() const {
  std::string text = fmt::format("{:.4g} ms", in_ms(rtt));
  if (jitter.count() > 0) text += fmt::format(", {:.4g} ms jitter", in_ms(jitter));
  if (loss > 0) text += fmt::format(", {:g}% loss", loss * 100);
  text += mbit() ? fmt::format(", {:g} Mbit/s", *mbit()) : ", unlimited rate";
  return time_scale == 1 ? text : fmt::format("{} at time scale {:g}", text, time_scale);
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
