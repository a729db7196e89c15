#include "emulated-browsers/arrivals.hpp"

#include <gmock/gmock.h>

#include "support/tests/refusal.hpp"

namespace cbc::browsers {
namespace {

using testing::HasSubstr;

std::vector<int> counts_by_second(Arrivals arrivals, int seconds) {
  std::vector<int> counts(seconds);
  for (auto due = arrivals.next(); due && due->count() / 1'000'000 < seconds; due = arrivals.next())
    ++counts[due->count() / 1'000'000];
  return counts;
}

TEST(Arrivals, AtAFixedRateFollowRampsSpikesAndPauses) {
  const RateCurve curve = parse_rate_curve("0s=0, 2s=1, 3s=1, 3s=5, 4s=5, 4s=0, 5s=0, 5s=1, 6s=0");
  EXPECT_THAT(counts_by_second({100, curve, false, Random{1}}, 8),
              testing::ElementsAre(25, 75, 100, 500, 0, 50, 0, 0));
}

TEST(Arrivals, AreLevelOutsideTheCurve) {
  EXPECT_THAT(counts_by_second({10, parse_rate_curve("2s=2"), false, Random{1}}, 4), testing::Each(20));
}

TEST(Arrivals, OfAPoissonProcessVaryAsMuchAsTheirMean) {
  double mean = 0, variance = 0;
  for (const int count : counts_by_second({50, {}, true, Random{2006}}, 2000)) {
    mean += count / 2000.0;
    variance += (count - 50) * (count - 50) / 2000.0;
  }
  EXPECT_NEAR(mean, 50, 0.5);
  EXPECT_NEAR(variance, 50, 5);
}

TEST(Arrivals, AWrongCurveIsRefused) {
  for (const char* const text : {"5s", "5s=", "5s=-1", "5s=nan", "5s=2x", "5s=1001"})
    EXPECT_THAT(refusal([&] { parse_rate_curve(text); }), HasSubstr("TIME=FACTOR")) << text;
  EXPECT_THAT(refusal([] { parse_rate_curve("5s=1, 4s=2"); }), HasSubstr("in order"));
}

}  // namespace
}  // namespace cbc::browsers
