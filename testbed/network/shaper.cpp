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
  const TimePoint start = std::max(sent + delay, last_arrival_);
  last_arrival_ = start + on_the_wire;
  // A later packet waits for all of this one while it is queued, and on average for half while it is sent.
  const std::chrono::duration<double> queued = start - (sent + delay), sending = on_the_wire;
  queueing_s2_ += sending.count() * (queued + sending / 2).count();
  return last_arrival_;
}

}  // namespace cbc::lab
