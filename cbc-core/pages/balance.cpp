#include "cbc-core/pages/balance.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace cbc::pages {
namespace {

// The two times have met if they are within this factor.
constexpr double tolerance = 1.3;
constexpr double largest_step = 1.5;
constexpr double least_gain = 0.02, most_gain = 0.5;

}  // namespace

// A new type lengthens the cycle only as its pages come in, so a step can overshoot. Each reversal therefore
// halves the gain, and only a lasting imbalance restores it.
void Balance::adjust(Duration response_time, Duration cycle, std::size_t known_types) {
  const double error = std::log((response_time.count() + 1.0) / (cycle.count() + 1.0));
  if (std::abs(error) < std::log(tolerance)) {
    steps_in_direction_ = 0;
    return;
  }
  const int direction = error > 0 ? 1 : -1;
  if (std::exchange(direction_, direction) == -direction) {
    gain_ = std::max(gain_ / 2, least_gain);
    steps_in_direction_ = 0;
  } else if (++steps_in_direction_ > 3) {
    gain_ = std::min(gain_ * 1.5, most_gain);
  }
  const auto known = static_cast<double>(known_types);
  if (direction > 0 && types_ >= known) return;
  const double factor = std::clamp(std::exp(gain_ * error), 1 / largest_step, largest_step);
  types_ = std::max(1.0, std::min(types_, known) * factor);
}

std::size_t Balance::types() const { return std::lround(types_); }

}  // namespace cbc::pages
