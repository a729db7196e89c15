#pragma once

#include <optional>
#include <vector>

#include "testbed/network/network.hpp"
#include "testbed/nodes/interruption.hpp"

// Real traffic over one link, between sockets in its two nodes. Each probe is bounded in time, and
// throws Interrupted.
namespace cbc::lab {

// Two connected sockets: UDP where the back end carries packets and `prefer_udp` is set, else TCP.
// With UDP, an end may be on another machine, which then makes the same probe at the same time.
struct Wire {
  Wire(Network& network, const std::string& from, const std::string& to, bool prefer_udp);

  std::size_t headers() const { return udp ? udp_headers : tcp_headers; }

  bool udp;
  FileDescriptor near;
  FileDescriptor far;
};

inline constexpr std::size_t probe_bytes = 8;

// The round trips of those of `count` small messages that came back, in milliseconds.
std::vector<double> probe_round_trips(const Wire& wire, const LinkShape& shape, int count);

// Offers more than the link's rate, and returns the payload bits per second that arrive during `window`
// once `settling` has passed.
double probe_payload_rate(const Wire& wire, const LinkShape& shape, Seconds settling, Seconds window);

// How many of `count` small datagrams arrive.
int probe_arrivals(const Wire& wire, const LinkShape& shape, int count);

}  // namespace cbc::lab
