#include "cbc-core/modes/pages/balance.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace cbc::pages {
namespace {

// The two times have met if the cycle is within these shares of the response time. Only a longer one costs
// freshness.
constexpr double shortest_share = 0.6, longest_share = 1.1;
constexpr double least_growth = 0.01, most_growth = 0.5;

}  // namespace

// A type that goes shortens the cycle at once. One that comes lengthens it only as its pages come in, so
// growth can overshoot. Each overshoot therefore quarters the growth, and only lasting room restores it.
void Balance::adjust(Duration response_time, Duration cycle, std::size_t known_types) {
  const double share = (cycle.count() + 1.0) / (response_time.count() + 1.0);
  const auto known = static_cast<double>(known_types);
  steps_with_room_ = share < shortest_share ? steps_with_room_ + 1 : 0;
  if (share > longest_share) {
    if (std::exchange(has_grown_, false)) growth_ = std::max(growth_ / 4, least_growth);
    types_ = std::max(1.0, std::min(types_, known) * std::max(0.5, std::pow(share, -0.6)));
  } else if (share < shortest_share && types_ < known) {
    if (steps_with_room_ > 3) growth_ = std::min(growth_ * 1.3, most_growth);
    types_ *= 1 + growth_ * (1 - share);
    has_grown_ = true;
  }
  // Fractions add up to a further type only while there is room throughout.
  if (steps_with_room_ == 0) types_ = std::floor(types_);
}

std::size_t Balance::types() const { return static_cast<std::size_t>(types_); }

}  // namespace cbc::pages
