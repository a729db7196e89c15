#include <gmock/gmock.h>

#include <random>

#include "cbc-core/modes/pages/policy.hpp"

namespace cbc::pages {
namespace {

using namespace std::chrono_literals;

// More types shorten the responses at once, and lengthen the cycle as their pages come in. Both are noisy.
struct Plant {
  // The number of types after each step.
  std::vector<double> run(int steps) {
    std::vector<double> counts;
    std::uniform_real_distribution noise{0.9, 1.1};
    for (int step = 0; step < steps; ++step) {
      const auto types = static_cast<double>(policy.types());
      filled = std::min(types, filled + (types - filled) * filling);
      response_ms = least_response_ms * (1 + 50 / (20 + types));
      cycle_ms = ms_per_type * filled;
      policy.adjust(1us * std::lround(1000 * response_ms * noise(random)),
                    1us * std::lround(1000 * cycle_ms * noise(random)), 1000);
      counts.push_back(static_cast<double>(policy.types()));
    }
    return counts;
  }

  void expect_to_settle() {
    const std::vector<double> counts = run(300);
    int reversals = 0;
    double last_move = 0;
    for (std::size_t i = 1; i < counts.size(); ++i) {
      const double move = counts[i] - counts[i - 1];
      reversals += move * last_move < 0;
      if (move != 0) last_move = move;
    }
    EXPECT_LE(reversals, 1);
    const auto [least, most] = std::minmax_element(counts.begin() + 100, counts.end());
    EXPECT_LE(*most, *least * 1.15);
    EXPECT_THAT(cycle_ms / response_ms, testing::AllOf(testing::Gt(0.6), testing::Lt(1.1)));
  }

  double least_response_ms = 0;
  double ms_per_type = 0;
  double filling = 0;
  double filled = 0, response_ms = 0, cycle_ms = 0;
  AdaptivePolicy policy;
  std::mt19937 random{2003};  // NOLINT(cert-msc51-cpp,cert-msc32-c): the test must repeat.
};

TEST(AdaptivePolicy, SettlesWhereTheTwoTimesMeetWithoutOscillating) {
  for (const double ms_per_type : {2.0, 10.0, 100.0}) {
    for (const double filling : {1.0, 0.3, 0.1}) {
      SCOPED_TRACE(testing::Message{} << ms_per_type << " ms for each type, filling by " << filling);
      Plant plant{.least_response_ms = 400, .ms_per_type = ms_per_type, .filling = filling};
      plant.expect_to_settle();
      plant.ms_per_type *= 3;
      plant.expect_to_settle();
      plant.least_response_ms *= 4;
      plant.expect_to_settle();
    }
  }
}

TEST(AdaptivePolicy, DoesNotRunAheadOfTheTypesThatThereAre) {
  AdaptivePolicy policy;
  for (int step = 0; step < 100; ++step) policy.adjust(1s, 1ms, 40);
  EXPECT_GE(policy.types(), 40);
  policy.adjust(1ms, 1s, 40);
  EXPECT_LT(policy.types(), 40);
}

TEST(QueryTypes, CachesThoseThatSaveMostAndSwapsOnlyForAClearGain) {
  QueryTypes types;
  const TimePoint now;
  types.on_request("often invalidated", 50ms);
  types.on_invalidated("often invalidated", 45ms);
  types.on_request("dear", 20ms);
  types.on_request("cheap", 10ms);
  types.choose(1, now);
  EXPECT_TRUE(types.is_cached("dear") && !types.is_cached("cheap") && !types.is_cached("often invalidated"));
  types.on_request("cheap", 15ms);
  EXPECT_THAT(types.choose(1, now), testing::IsEmpty());
  types.on_request("cheap", 20ms);
  EXPECT_THAT(types.choose(1, now), testing::ElementsAre("dear"));
}

}  // namespace
}  // namespace cbc::pages
