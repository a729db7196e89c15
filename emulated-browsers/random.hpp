#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace cbc::browsers {

// SplitMix64. Unlike <random>'s engines and distributions, it takes eight bytes per browser and gives the
// same numbers with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_{seed} {}

  // A generator of its own for each `key`, whose draws disturb no other.
  Random stream(std::uint64_t key) const { return Random{Random{Random{state_}.bits() + key}.bits()}; }

  std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  // From 0 to just below 1.
  double fraction() { return static_cast<double>(bits() >> 11) * 0x1p-53; }
  std::size_t below(std::size_t count) { return bits() % count; }
  // Both ends included.
  int between(int least, int most) { return least + static_cast<int>(below(most - least + 1)); }
  double exponential() { return -std::log1p(-fraction()); }
  // An index, by weights that are given as their running sums.
  std::size_t by_weight(const std::vector<double>& sums) {
    return std::upper_bound(sums.begin(), sums.end() - 1, fraction() * sums.back()) - sums.begin();
  }

 private:
  std::uint64_t state_;
};

}  // namespace cbc::browsers
