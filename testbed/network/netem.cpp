// The kernel shapes each link, in a router namespace between its two nodes. On a node's own device,
// netem would push back on the sender's TCP, which a distant bottleneck cannot do.
#include <fmt/format.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <nlohmann/json.hpp>
#include <sys/ioctl.h>

#include "support/error.hpp"
#include "support/system.hpp"
#include "testbed/network/namespace_network.hpp"
#include "testbed/network/packet_lines.hpp"
#include "testbed/nodes/process.hpp"

namespace cbc::lab {
namespace {

constexpr std::size_t ethernet_header = 14;
// Without ARP a device sends to its own address, so all share one, and no ARP is ever delayed or lost.
constexpr std::string_view without_arp = "address 02:00:00:00:00:01 arp off";

// With offloads on, netem would delay and drop bundles of up to 64 kB as one packet.
void turn_offloads_off(const NetNamespace& where, const std::string& device) {
  const FileDescriptor socket = socket_in(&where, SOCK_DGRAM);
  for (const std::uint32_t offload : {ETHTOOL_STSO, ETHTOOL_SGSO, ETHTOOL_SGRO}) {
    ethtool_value off{offload, 0};
    ifreq request{};
    device.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_data = reinterpret_cast<char*>(&off);
    if (ioctl(socket.get(), SIOCETHTOOL, &request) != 0) fail_with_errno("turn off offloads on " + device);
  }
}

// Every option is always given, as `change` keeps a rate that is left out. With no distribution named, the
// kernel's jitter is uniform, although older manuals call it normal.
std::string netem_options(const LinkShape& shape) {
  // netem keeps jittered packets in order only while it has a rate.
  constexpr double rate_if_unlimited = 1e12;
  return fmt::format("limit {} delay {}us {}us loss random {:f}% rate {:.0f}bit -{}", shape.queue_packets(),
                     shape.rtt.count() / 2, shape.jitter.count(), shape.loss * 100,
                     shape.bits_per_second.value_or(rate_if_unlimited), ethernet_header);
}

// What a packet would now wait behind others, there and back. netem's backlog includes what is on its way.
double queueing_s(Scratch& scratch, const NetNamespace& router, const LinkShape& shape) {
  const std::string listing = run_to_end(
      scratch, {.command = {find_program("tc", "iproute2"), "-statistics", "-json", "qdisc", "show"},
                .network_namespace = router.descriptor()});
  const double delay_s = std::chrono::duration<double>{shape.rtt}.count() / 2;
  double sum = 0;
  for (const auto& qdisc : nlohmann::json::parse(listing, nullptr, false)) {
    if (qdisc.is_object())
      sum += std::max(0.0, qdisc.value("backlog", 0.0) * 8 / *shape.bits_per_second - delay_s);
  }
  return sum;
}

class NetemNetwork : public NamespaceNetwork {
 public:
  NetemNetwork(Scratch& scratch, const Topology& topology, const Portion& portion)
      : NamespaceNetwork{topology, portion, ethernet_header}, scratch_{scratch} {
    for (const Link& link : topology) {
      if (!portion.holds(link.lower) && !portion.holds(link.upper)) continue;
      const NetNamespace& router = routers_[link.name];
      if (link.kind == "wan" && link.shape.bits_per_second) queues_[link.name] = {link.shape};
      router.inside([] {
        if (tell_kernel("/proc/sys/net/ipv4/ip_forward", "1")) {
          fail_with_errno("turn on forwarding in a namespace", "/proc/sys must be writable");
        }
      });
      for (const std::string& node : {link.lower, link.upper}) {
        portion.holds(node) ? attach(router, link, node)
                            : attach_tunnel(router, portion.tunnels.at(link.name), node);
      }
    }
    add_routes(scratch, topology);
    tunnels_.start();
  }

  // The kernel tells only the present backlog, which so stands for the time since the last call.
  Traffic traffic(const Link& link) const override {
    Traffic traffic = NamespaceNetwork::traffic(link);
    if (!queues_.contains(link.name)) return traffic;
    Queue& queue = queues_.at(link.name);
    const auto now = std::chrono::steady_clock::now();
    const std::chrono::duration<double> since = now - std::exchange(queue.seen_at, now);
    queue.queueing_s2 += since.count() * queueing_s(scratch_, routers_.at(link.name), queue.shape);
    traffic.queueing_s2 = queue.queueing_s2;
    return traffic;
  }

  // The kernel shapes on the time of whoever runs, so this is the tunnels' work alone.
  ShapingWork work() const override { return tunnels_.work(); }

  void reshape(const Link& link) override {
    if (queues_.contains(link.name)) queues_.at(link.name).shape.rtt = link.shape.rtt;
    routers_.at(link.name).configure(
        scratch_, "tc",
        fmt::format("qdisc change dev {0} root netem {2}\nqdisc change dev {1} root netem {2}\n", link.lower,
                    link.upper, netem_options(link.shape)));
  }

 private:
  struct Queue {
    LinkShape shape;
    std::chrono::steady_clock::time_point seen_at = std::chrono::steady_clock::now();
    double queueing_s2 = 0;
  };

  // The router's device is named after the node that it leads to.
  void attach(const NetNamespace& router, const Link& link, const std::string& node) const {
    const NetNamespace& space = *namespace_of(node);
    configure_with("veth", router, "ip",
                   fmt::format("link add {0} {1} type veth peer name {2} {1} netns {3}\n"
                               "link set {0} up\nroute add {4}/32 dev {0}\n",
                               node, without_arp, link.name, space.path(), address_of(node)));
    configure_with("sch_netem", router, "tc",
                   fmt::format("qdisc add dev {} root netem {}\n", node, netem_options(link.shape)));
    turn_offloads_off(router, node);
    turn_offloads_off(space, link.name);
  }

  void attach_tunnel(const NetNamespace& router, const Tunnel& tunnel, const std::string& node) {
    PacketLines::Port &device = tunnels_.add_device(router, node), &socket = tunnels_.add_tunnel(tunnel);
    tunnels_.pass(device, socket);
    tunnels_.pass(socket, device);
    router.configure(scratch_, "ip",
                     fmt::format("link set {0} up\nroute add {1}/32 dev {0}\n", node, address_of(node)));
  }

  void configure_with(std::string_view module, const NetNamespace& where, const char* program,
                      const std::string& lines) const {
    try {
      where.configure(scratch_, program, lines);
    } catch (const SetupError& error) {
      const std::string_view reason = error.what();
      throw SetupError{
          fmt::format("this needs the kernel module {} ({})", module, reason.substr(0, reason.find('\n')))};
    }
  }

  Scratch& scratch_;
  std::map<std::string, NetNamespace> routers_;  // by link
  mutable std::map<std::string, Queue> queues_;  // Of the WAN links that have a rate.
  PacketLines tunnels_;
};

}  // namespace

std::unique_ptr<Network> build_netem_network(Scratch& scratch, const Topology& topology,
                                             std::uint64_t /*seed*/, const Portion& portion) {
  return std::make_unique<NetemNetwork>(scratch, topology, portion);
}

}  // namespace cbc::lab
