#include "emulated-browsers/arrivals.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "support/error.hpp"
#include "support/system.hpp"
#include "support/units.hpp"

namespace cbc::browsers {
namespace {

constexpr double largest_factor = 1000;
constexpr double longest_plan_seconds = 1e8;

RateCurve::Point parse_curve_point(std::string_view text) {
  const std::size_t equals = std::min(text.find('='), text.size() - 1);
  double factor = -1;
  if (text[equals] != '=' ||
      std::from_chars(text.begin() + equals + 1, text.end(), factor).ptr != text.end() ||
      !(factor >= 0 && factor <= largest_factor)) {
    throw SetupError{
        fmt::format("'{}' is not TIME=FACTOR with a factor from 0 to {}; write a curve like \"0s=0, 10s=1\"",
                    text, largest_factor)};
  }
  return {std::chrono::duration<double>{parse_duration(text.substr(0, equals))}.count(), factor};
}

}  // namespace

RateCurve parse_rate_curve(std::string_view text) {
  std::string spaced{text};
  std::replace(spaced.begin(), spaced.end(), ',', ' ');
  std::vector<RateCurve::Point> points;
  for (const std::string& word : words_of(spaced)) {
    points.push_back(parse_curve_point(word));
    if (points.size() > 1 && points.back().seconds < points.end()[-2].seconds)
      throw SetupError{fmt::format("'{}' is earlier than the point before it; put them in order", word)};
  }
  return points.empty() ? RateCurve{} : RateCurve{points};
}

Arrivals::Arrivals(double per_second, RateCurve curve, bool is_poisson, Random random)
    : per_second_{per_second}, ahead_{std::move(curve.points)}, is_poisson_{is_poisson}, random_{random} {
  ahead_.push_back({longest_plan_seconds, ahead_.back().factor});
  std::reverse(ahead_.begin(), ahead_.end());
  ahead_.push_back({0, ahead_.back().factor});
}

// The next comes when the area under the curve has grown by one gap. At a fixed rate the first gap is random,
// so that edges are not in step.
std::optional<std::chrono::microseconds> Arrivals::next() {
  const bool is_first = std::exchange(is_first_, false);
  double area = (is_poisson_ ? random_.exponential() : is_first ? 1 - random_.fraction() : 1) / per_second_;
  for (; ahead_.size() > 1; ahead_.pop_back()) {
    auto& [seconds, factor] = ahead_.back();
    const RateCurve::Point& to = ahead_.end()[-2];
    if (const double whole = (factor + to.factor) / 2 * (to.seconds - seconds); whole <= area) {
      area -= whole;
      continue;
    }
    const double slope = (to.factor - factor) / (to.seconds - seconds);
    const double reached = std::sqrt(std::max(0.0, factor * factor + 2 * slope * area));
    if (area > 0) seconds += 2 * area / (factor + reached);
    factor = reached;
    return std::chrono::microseconds{std::llround(seconds * 1e6)};
  }
  return std::nullopt;
}

}  // namespace cbc::browsers
