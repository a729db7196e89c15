#include "cbc-core/modes/pages/policy.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace cbc::pages {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr std::size_t most_types = 10'000;
constexpr Seconds half_life{60};
// A type that loses its place loses its pages, so a rival must be clearly better.
constexpr double advantage_of_the_cached = 2;

// The two times have met if the cycle is within these shares of the response time. Only a longer one costs
// freshness.
constexpr double shortest_share = 0.6, longest_share = 1.1;
constexpr double least_growth = 0.01, most_growth = 0.5;

}  // namespace

void QueryTypes::on_request(const std::string& type, Duration saving) {
  // The next choice makes room again.
  if (types_.size() >= 2 * most_types && !types_.contains(type)) return;
  Type& known = types_[type];
  known.benefit += Seconds{saving}.count();
  if (cached_ < places_ && !std::exchange(known.is_cached, true)) ++cached_;
}

void QueryTypes::on_invalidated(const std::string& type, Duration cost_of_page) {
  if (const auto known = types_.find(type); known != types_.end())
    known->second.benefit = std::max(0.0, known->second.benefit - Seconds{cost_of_page}.count());
}

std::vector<std::string> QueryTypes::choose(std::size_t count, TimePoint now) {
  const double fading = std::exp2(-Seconds{now - std::exchange(chosen_at_, now)} / half_life);
  const auto merit = [](auto entry) {
    const auto [benefit, is_cached] = entry->second;
    return std::pair{benefit * (is_cached ? advantage_of_the_cached : 1), is_cached};
  };
  std::vector<decltype(types_)::iterator> ranking;
  for (auto entry = types_.begin(); entry != types_.end(); ++entry) ranking.push_back(entry);
  std::stable_sort(ranking.begin(), ranking.end(),
                   [&](auto one, auto other) { return merit(one) > merit(other); });
  places_ = std::min(count, most_types);
  cached_ = std::min(places_, ranking.size());
  std::vector<std::string> dismissed;
  for (std::size_t rank = 0; rank < ranking.size(); ++rank) {
    auto& [name, type] = *ranking[rank];
    type.benefit *= fading;
    if (std::exchange(type.is_cached, rank < places_) && rank >= places_) dismissed.push_back(name);
    if (rank >= most_types) types_.erase(ranking[rank]);
  }
  return dismissed;
}

bool QueryTypes::is_cached(const std::string& type) const {
  const auto known = types_.find(type);
  return known != types_.end() && known->second.is_cached;
}

// A type that goes shortens the cycle at once. One that comes lengthens it only as its pages come in, so
// growth can overshoot. Each overshoot therefore quarters the growth, and only lasting room restores it.
void AdaptivePolicy::adjust(Duration response_time, Duration cycle, std::size_t known_types) {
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

std::size_t AdaptivePolicy::types() const { return static_cast<std::size_t>(types_); }

}  // namespace cbc::pages
