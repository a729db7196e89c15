#include <gmock/gmock.h>
#include <rapidcheck.h>

#include "testbed/network/calibration.hpp"
#include "testbed/network/shaper.hpp"

namespace cbc::lab {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

const LinkShape paper_wan{.rtt = 100ms, .bits_per_second = 50e6};
const Shaper::TimePoint some_time{1h};

TEST(Shaper, APacketTakesHalfTheRoundTripPlusItsTimeOnTheWire) {
  EXPECT_EQ(Shaper(paper_wan, 1).arrival(some_time, 1500), some_time + 50ms + 240us);
  EXPECT_EQ(Shaper({.rtt = 100ms}, 1).arrival(some_time, 1500), some_time + 50ms);
}

TEST(Shaper, ABurstArrivesAtTheRateAndIdleTimeEarnsNoCredit) {
  Shaper shaper{paper_wan, 1};
  for (const auto sent : {some_time, some_time + 1min}) {
    for (int packet = 1; packet <= 100; ++packet) {
      EXPECT_EQ(shaper.arrival(sent, 1500), sent + 50ms + packet * 240us);
    }
  }
}

TEST(Shaper, JitterStaysWithinItsBoundsAndKeepsTheOrder) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed, const std::vector<std::uint16_t>& gaps_us) {
    Shaper shaper{{.rtt = 100ms, .jitter = 20ms}, seed};
    auto sent = some_time;
    auto previous = some_time;
    for (const auto gap : gaps_us) {
      sent += std::chrono::microseconds{gap};
      const auto arrival = shaper.arrival(sent, 100).value();
      RC_ASSERT(arrival >= previous && arrival >= sent + 30ms && arrival <= sent + 70ms);
      previous = arrival;
    }
  }));
}

TEST(Shaper, TheSeedDecidesWhichShareOfPacketsIsLost) {
  const auto losses = [](std::uint64_t seed) {
    Shaper shaper{{.loss = 0.1}, seed};
    std::vector<int> lost;
    for (int packet = 0; packet < 20'000; ++packet) {
      if (!shaper.arrival(some_time, 100)) lost.push_back(packet);
    }
    return lost;
  };
  EXPECT_NEAR(losses(1).size(), 2000, 170);
  EXPECT_EQ(losses(1), losses(1));
  EXPECT_NE(losses(1), losses(2));
}

TEST(LinkShape, TheQueueGrowsWithRateTimesDelay) {
  EXPECT_EQ(paper_wan.queue_packets(), 1000);
  EXPECT_EQ((LinkShape{.rtt = 250ms, .bits_per_second = 120e6}.queue_packets()), 5000);
}

std::vector<std::string> misses_of(const LinkShape& shape, Calibration measured) {
  measured.link.shape = shape;
  measured.round_trips = 100;
  return measured.misses();
}

TEST(Calibration, AllowsOnePercentOfTheRoundTripAndFiveOfTheRate) {
  EXPECT_THAT(misses_of(paper_wan, {.rtt_ms = 101, .mbit = 47.5}), IsEmpty());
  EXPECT_THAT(misses_of(paper_wan, {.rtt_ms = 101.01, .mbit = 50}), ElementsAre(HasSubstr("round trip")));
  EXPECT_THAT(misses_of(paper_wan, {.rtt_ms = 98.99, .mbit = 50}), ElementsAre(HasSubstr("round trip")));
  EXPECT_THAT(misses_of(paper_wan, {.rtt_ms = 100, .mbit = 52.6}), ElementsAre(HasSubstr("rate")));
}

TEST(Calibration, ALinkThatIsDeadOrLacksItsLossOrJitterMisses) {
  EXPECT_THAT(misses_of(paper_wan, {}), ElementsAre("no probe came back"));
  EXPECT_THAT(
      misses_of({.rtt = 100ms, .jitter = 5ms, .loss = 0.02}, {.rtt_ms = 100, .jitter_ms = 0, .loss = 0}),
      ElementsAre(HasSubstr("jitter"), HasSubstr("loss")));
}

}  // namespace
}  // namespace cbc::lab
