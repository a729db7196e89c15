#pragma once

#include <algorithm>
#include <atomic>

#include "cbc-core/clock.hpp"

namespace cbc::cache {

// A ProbeBudget spares the origin a template's probes of times while they fail or lead to no hits.
// Thread-safe.
class ProbeBudget {
 public:
  bool take(TimePoint now) {
    constexpr std::uint32_t free_probes = 64, later_one_in = 16;
    if (now < paused_until_.load()) return false;
    const std::uint32_t count = misses_in_a_row_++;
    return count < free_probes || count % later_one_in == 0;
  }

  void on_hit() {
    if (misses_in_a_row_.load(std::memory_order_relaxed) != 0) misses_in_a_row_ = 0;
  }
  void on_success() { failures_ = 0; }
  void on_failure(TimePoint now) {
    paused_until_ = now + std::chrono::seconds{1 << std::min<std::uint32_t>(failures_++, 10)};
  }

 private:
  std::atomic<TimePoint> paused_until_{};
  std::atomic<std::uint32_t> misses_in_a_row_ = 0;
  std::atomic<std::uint32_t> failures_ = 0;
};

}  // namespace cbc::cache
