#pragma once

#include <algorithm>
#include <vector>

#include "emulated-browsers/random.hpp"

namespace cbc::browsers {

// Draws a rank from 1 to `count`, with a chance in proportion to 1 / rank^exponent.
class Zipf {
 public:
  Zipf(int count, double exponent) {
    double sum = 0;
    for (int rank = 1; rank <= count; ++rank) sums_.push_back(sum += std::pow(rank, -exponent));
  }

  int draw(Random& random) const {
    const auto found = std::upper_bound(sums_.begin(), sums_.end() - 1, random.fraction() * sums_.back());
    return static_cast<int>(found - sums_.begin()) + 1;
  }

 private:
  std::vector<double> sums_;
};

}  // namespace cbc::browsers
