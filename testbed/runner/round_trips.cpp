#include "testbed/runner/round_trips.hpp"

#include <algorithm>
#include <utility>

namespace cbc::lab {

std::optional<std::chrono::duration<double>> RoundTrips::next(const Link& link,
                                                              const std::vector<Fault>& faults,
                                                              std::chrono::duration<double> time,
                                                              const Traffic& traffic) {
  using Time = std::chrono::duration<double>;
  const Last now{std::chrono::round<std::chrono::microseconds>(time), traffic.queueing_s2};
  const Last last = std::exchange(last_.try_emplace(link.name, now).first->second, now);
  if (last.time >= now.time) return link.shape.rtt;
  const Time span = now.time - last.time;
  Time mean{std::max(0.0, now.queueing_s2 - last.queueing_s2) / span.count()};
  for (auto from = last.time; from < now.time;) {
    const auto until = std::min(next_change(faults, from).value_or(now.time), now.time);
    const LinkShape shape = link_at(faults, link, from).shape;
    if (shape.loss == 1) return std::nullopt;
    mean += shape.rtt * ((until - from) / span);
    from = until;
  }
  return mean;
}

}  // namespace cbc::lab
