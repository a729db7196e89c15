#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

namespace cbc::lab {

// The same in both directions.
struct LinkShape {
  std::chrono::microseconds rtt{0};
  std::chrono::microseconds jitter{0};    // each one-way delay varies uniformly by up to this, either way
  double loss = 0;                        // the share of packets dropped, in each direction
  std::optional<double> bits_per_second;  // of IP packets, headers included
  double time_scale = 1;                  // the experiment's seconds in one of the host's, which these are in

  // How many packets one direction holds, on their way or waiting, before it drops the next.
  std::size_t queue_packets() const;
  // In the experiment's time.
  double in_ms(std::chrono::microseconds span) const { return span.count() * time_scale / 1e3; }
  std::optional<double> mbit() const;
  // "100 ms, 50 Mbit/s"
  std::string text() const;
  bool operator==(const LinkShape&) const = default;
};

// "Up" is from `lower` to `upper`: towards the origin.
struct Link {
  std::string name;
  std::string kind;  // "wan" or "lan"
  std::string lower;
  std::string upper;
  LinkShape shape;

  bool operator==(const Link&) const = default;
};

using Topology = std::vector<Link>;

// In the order in which the links first name them.
std::vector<std::string> nodes_of(const Topology& topology);

inline constexpr std::size_t largest_packet = 1500;
inline constexpr std::size_t tcp_headers = 52;  // IPv4, TCP and its timestamps
inline constexpr std::size_t udp_headers = 28;

}  // namespace cbc::lab
