#include "testbed/network/shaper.hpp"

#include <algorithm>
#include <cmath>

namespace cbc::lab {

std::optional<Shaper::TimePoint> Shaper::arrival(TimePoint sent, std::size_t bytes) {
  using std::chrono::nanoseconds;
  if (shape_.loss > 0 && std::bernoulli_distribution{shape_.loss}(random_)) return std::nullopt;
  nanoseconds delay = nanoseconds{shape_.rtt} / 2;
  if (const auto spread = nanoseconds{shape_.jitter}.count(); spread > 0) {
    delay += nanoseconds{std::uniform_int_distribution{-spread, spread}(random_)};
  }
  const nanoseconds on_the_wire{shape_.bits_per_second ? std::llround(bytes * 8e9 / *shape_.bits_per_second)
                                                       : 0};
  last_arrival_ = std::max(sent + delay, last_arrival_) + on_the_wire;
  return last_arrival_;
}

}  // namespace cbc::lab
