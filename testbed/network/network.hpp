#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "testbed/network/addresses.hpp"
#include "testbed/network/portion.hpp"
#include "testbed/network/topology.hpp"
#include "testbed/nodes/net_namespace.hpp"
#include "testbed/nodes/scratch.hpp"

namespace cbc::lab {

// Bytes of IP packets delivered so far.
struct Traffic {
  std::uint64_t up = 0;
  std::uint64_t down = 0;
  // The time that a packet would have waited behind others, up and down together, integrated over time. So
  // its growth in a second is the mean wait. It stays zero where the queues cannot be seen.
  double queueing_s2 = 0;
};

// The work of shaping in user space, so far.
struct ShapingWork {
  double cpu_s = 0;
  std::uint64_t packets = 0;
  std::uint64_t late_packets = 0;
  double late_s = 0;  // the sum over all packets
};

inline constexpr std::chrono::milliseconds late_packet_threshold{5};

// Nodes joined by shaped links, for as long as this object lives.
class Network : public Addresses {
 public:
  // False for a node of another machine.
  virtual bool holds(const std::string& /*node*/) const { return true; }
  // Null if the node is not here, or if the nodes share the host's.
  virtual const NetNamespace* namespace_of(const std::string& node) const = 0;
  // What this machine's nodes have received.
  virtual Traffic traffic(const Link& link) const = 0;
  virtual ShapingWork work() const = 0;
  // Gives one of the links this shape, where both its ends are here. A loss of 1 cuts it.
  virtual void reshape(const Link& link) = 0;
};

struct Backend {
  std::string name;
  std::unique_ptr<Network> (*builder)(Scratch&, const Topology&, std::uint64_t seed, const Portion&);
  std::string congestion_control;  // empty if it is the host's
  std::string caveat;              // for the report

  // Throws a SetupError that names the missing privilege or feature.
  std::unique_ptr<Network> build(Scratch& scratch, const Topology& topology, std::uint64_t seed,
                                 const Portion& portion = {}) const {
    return builder(scratch, topology, seed, portion);
  }
};

// "auto", then the back ends in the order in which it tries them.
std::vector<std::string> backend_names();

struct BackendChoice {
  const Backend& backend;
  std::vector<std::string> passed_over;  // "netem: why not"

  // Which back end it is, and on further lines why not an earlier one.
  std::string text() const;
};

// Tries the back end on each topology. Throws SetupError if it, or with "auto" every one, fails.
BackendChoice choose_backend(Scratch& scratch, const std::string& name,
                             const std::vector<Topology>& topologies, const Portion& portion = {});

std::unique_ptr<Network> build_netem_network(Scratch& scratch, const Topology& topology, std::uint64_t seed,
                                             const Portion& portion);
std::unique_ptr<Network> build_tun_network(Scratch& scratch, const Topology& topology, std::uint64_t seed,
                                           const Portion& portion);
std::unique_ptr<Network> build_relay_network(Scratch& scratch, const Topology& topology, std::uint64_t seed,
                                             const Portion& portion);

}  // namespace cbc::lab
