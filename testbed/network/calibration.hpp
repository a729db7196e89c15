#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "testbed/network/network.hpp"

namespace cbc::lab {

// What a link was measured to do, in the experiment's time. A figure is absent if the link's shape gives no
// reason to measure it.
struct Calibration {
  Link link;
  int round_trips = 0;              // how many probes came back
  std::optional<double> rtt_ms;     // their median
  std::optional<double> jitter_ms;  // on the scale of LinkShape::jitter
  std::optional<double> loss;
  std::optional<double> mbit;  // of IP packets; of the two directions, the one further from its setting

  // A phrase for each figure that is too far from its setting.
  std::vector<std::string> misses() const;
  std::string text() const;
};

inline constexpr int loss_probes = 2000;

// Machines that share a network calibrate it in step. A pool takes one's figures, waits for the others',
// and returns them all.
using Pool = std::function<std::vector<double>(std::vector<double>)>;
inline std::vector<double> alone(std::vector<double> figures) { return figures; }

// A busy moment on the host can spoil a measurement, so a miss is measured again, twice at most.
Calibration calibrate(Network& network, const Link& link, const Pool& pool = alone);

// What one TCP connection carries down the link once it is up to speed, in Mbit/s of payload.
double measure_tcp_goodput(Network& network, const Link& link);

}  // namespace cbc::lab
