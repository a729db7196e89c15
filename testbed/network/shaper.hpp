#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <random>

#include "testbed/network/topology.hpp"

namespace cbc::lab {

// When each packet reaches the far end of one direction of a link. The arithmetic is netem's, so that
// the back ends agree. Packets keep their order.
class Shaper {
 public:
  using TimePoint = std::chrono::steady_clock::time_point;

  Shaper(const LinkShape& shape, std::uint64_t seed) : shape_{shape}, random_{seed} {}

  void reshape(const LinkShape& shape) { shape_ = shape; }
  // No value: the packet is lost.
  std::optional<TimePoint> arrival(TimePoint sent, std::size_t bytes);
  // As Traffic has it, for this direction.
  double queueing_s2() const { return queueing_s2_; }

 private:
  LinkShape shape_;
  std::mt19937_64 random_;
  TimePoint last_arrival_{};
  double queueing_s2_ = 0;
};

}  // namespace cbc::lab
