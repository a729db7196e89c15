#include "cbc-core/cache/moving_times.hpp"

#include <xxhash.h>

#include <chrono>

namespace cbc::cache {

std::optional<std::int64_t> MovingTimes::distance(std::uint64_t template_id, std::size_t place,
                                                  std::int64_t time) {
  namespace chrono = std::chrono;
  constexpr std::int64_t most_jitter = chrono::microseconds{chrono::seconds{2}}.count();
  const auto present = chrono::system_clock::now() - chrono::sys_days{chrono::year{2000} / 1 / 1};
  const std::int64_t distance = time - present / chrono::microseconds{1};
  const std::int64_t minutes = chrono::round<chrono::minutes>(chrono::microseconds{distance}).count();
  if (minutes == 0) return minutes;

  const std::array<std::uint64_t, 3> subject{template_id, place, static_cast<std::uint64_t>(minutes)};
  Last& last = last_[XXH3_64bits(subject.data(), sizeof subject) % last_.size()];
  if (const std::int64_t before = last.time.exchange(time); before != time)
    last.has_moved = std::abs(last.distance.exchange(distance) - distance) < most_jitter && time > before;
  return last.has_moved ? std::optional{minutes} : std::nullopt;
}

}  // namespace cbc::cache
