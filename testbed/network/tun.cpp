// For kernels without netem: each link is two TUN devices with a delay line between them.
#include <random>

#include "testbed/network/namespace_network.hpp"
#include "testbed/network/packet_lines.hpp"

namespace cbc::lab {
namespace {

class TunNetwork : public NamespaceNetwork {
 public:
  TunNetwork(Scratch& scratch, const Topology& topology, std::uint64_t seed, const Portion& portion)
      : NamespaceNetwork{topology, portion, 0} {
    std::mt19937_64 seeds{seed};
    for (const Link& link : topology) {
      const std::uint64_t up_seed = seeds(), down_seed = seeds();
      if (!portion.holds(link.lower) && !portion.holds(link.upper)) continue;
      const auto port_of = [&](const std::string& node) -> PacketLines::Port& {
        return portion.holds(node) ? lines_.add_device(*NamespaceNetwork::namespace_of(node), link.name)
                                   : lines_.add_tunnel(portion.tunnels.at(link.name));
      };
      PacketLines::Port &lower = port_of(link.lower), &upper = port_of(link.upper);
      ports_[link.name] = {&lower, &upper};
      portion.holds(link.upper) ? lines_.shape(lower, upper, link.shape, up_seed) : lines_.pass(lower, upper);
      portion.holds(link.lower) ? lines_.shape(upper, lower, link.shape, down_seed)
                                : lines_.pass(upper, lower);
    }
    add_routes(scratch, topology);
    lines_.start();
  }

  Traffic traffic(const Link& link) const override {
    Traffic traffic = NamespaceNetwork::traffic(link);
    if (!ports_.contains(link.name)) return traffic;
    for (const PacketLines::Port* const port : ports_.at(link.name))
      traffic.queueing_s2 += lines_.queueing_s2(*port);
    return traffic;
  }

  ShapingWork work() const override { return lines_.work(); }

  void reshape(const Link& link) override {
    for (const PacketLines::Port* const port : ports_.at(link.name)) lines_.reshape(*port, link.shape);
  }

 private:
  std::map<std::string, std::vector<PacketLines::Port*>> ports_;  // by link
  PacketLines lines_;
};

}  // namespace

std::unique_ptr<Network> build_tun_network(Scratch& scratch, const Topology& topology, std::uint64_t seed,
                                           const Portion& portion) {
  return std::make_unique<TunNetwork>(scratch, topology, seed, portion);
}

}  // namespace cbc::lab
