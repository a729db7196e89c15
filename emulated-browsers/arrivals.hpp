#pragma once

#include <chrono>
#include <optional>
#include <string_view>
#include <vector>

#include "emulated-browsers/random.hpp"

namespace cbc::browsers {

// Factors of a rate, joined by straight lines, and level before the first and behind the last.
struct RateCurve {
  struct Point {
    double seconds;
    double factor;
  };

  std::vector<Point> points{{0, 1}};
};

// "0s=0, 10s=1". Throws SetupError.
RateCurve parse_rate_curve(std::string_view text);

// When the requests of an open loop are due.
class Arrivals {
 public:
  Arrivals(double per_second, RateCurve curve, bool is_poisson, Random random);

  // From the start. Nothing if the rate has fallen to zero for good.
  std::optional<std::chrono::microseconds> next();

 private:
  double per_second_;
  std::vector<RateCurve::Point> ahead_;  // The last is where the previous arrival was.
  bool is_poisson_;
  Random random_;
  bool is_first_ = true;
};

}  // namespace cbc::browsers
