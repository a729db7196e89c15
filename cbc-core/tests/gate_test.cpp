#include "cbc-core/session/gate.hpp"

#include <gmock/gmock.h>

namespace cbc::session {
namespace {

using namespace std::chrono_literals;
using Passage = Gate::Passage;

class GateTest : public testing::Test {
 protected:
  GateTest() {
    gate.on_connected();
    gate.on_progress({100, 10, 10}, start);
  }

  link::Ping ping(TimePoint now) { return std::get<link::Ping>(gate.take_requests(now).at(0)); }
  void lease() { gate.on_pong(ping(start).id, start); }

  const TimePoint start{100s};
  Gate gate{2s, [] {}};
  int wakes = 0;
  Waker wake = [this] { ++wakes; };
};

TEST_F(GateTest, TheLeaseRunsFromWhenThePingWasSent) {
  const link::Ping first = ping(start);
  EXPECT_TRUE(first.thorough);
  EXPECT_FALSE(gate.is_open(start));
  ping(start + 1s);
  gate.on_pong(first.id, start);
  EXPECT_TRUE(gate.is_open(start + 1999ms));
  EXPECT_FALSE(gate.is_open(start + 2s));
}

TEST_F(GateTest, AWriteWaitsForItsInvalidationsWhileHitsGoOn) {
  lease();
  EXPECT_EQ(gate.pass({200}, start, start + 20ms, &wake), Passage::waiting);
  EXPECT_TRUE(gate.is_open(start));
  gate.on_progress({199, 10, 10}, start);
  EXPECT_EQ(wakes, 0);
  gate.on_progress({200, 10, 10}, start);
  EXPECT_EQ(wakes, 1);
  EXPECT_EQ(gate.pass({200}, start, start + 20ms, nullptr), Passage::covered);
  EXPECT_EQ(gate.pass({200, 10, 11}, start, start + 20ms, nullptr), Passage::waiting);
}

TEST_F(GateTest, AWriteThatCannotWaitShutsItUntilTheInvalidationsCatchUp) {
  lease();
  EXPECT_EQ(gate.pass({200}, start, start, nullptr), Passage::ahead);
  EXPECT_FALSE(gate.is_open(start));
  gate.on_progress({200, 10, 10}, start);
  EXPECT_TRUE(gate.is_open(start));
}

TEST_F(GateTest, AWriteAtAnUnknownPositionIsCoveredOnlyByALaterPing) {
  lease();
  const link::Ping earlier = ping(start + 500ms);
  gate.distrust(start + 501ms, true);
  gate.on_progress({900, 90, 90}, start);
  gate.on_pong(earlier.id, start);
  EXPECT_FALSE(gate.is_open(start + 502ms));
  const link::Ping later = ping(start + 502ms);
  EXPECT_TRUE(later.thorough);
  gate.on_pong(later.id, start);
  EXPECT_TRUE(gate.is_open(start + 503ms));
}

TEST_F(GateTest, AHitWaitsOnlyForWhatHadBeenSeenWhenItCame) {
  lease();
  gate.pass({.ended = 11}, start, start, nullptr);
  const auto pause = gate.pause(start, wake);
  ASSERT_TRUE(pause);
  gate.pass({.ended = 12}, start, start, nullptr);
  EXPECT_FALSE(gate.is_over(*pause, start));
  gate.on_progress({100, 11, 10}, start + 1ms);
  EXPECT_EQ(wakes, 1);
  EXPECT_TRUE(gate.is_over(*pause, start + 1ms));
  EXPECT_FALSE(gate.is_open(start + 1ms));
  EXPECT_FALSE(gate.is_over(*pause, start + 2s));
}

TEST_F(GateTest, NoHitWaitsForInvalidationsThatAreFarBehind) {
  lease();
  gate.pass({.ended = 11}, start, start, nullptr);
  EXPECT_FALSE(gate.pause(start + 100ms, wake));
  gate.on_progress({100, 11, 10}, start + 100ms);
  gate.pass({.ended = 12}, start + 200ms, start, nullptr);
  EXPECT_FALSE(gate.pause(start + 200ms, wake));
  gate.on_progress({100, 12, 10}, start + 201ms);
  gate.pass({.ended = 13}, start + 300ms, start, nullptr);
  EXPECT_TRUE(gate.pause(start + 300ms, wake));
}

TEST(CatalogHistory, KnowsAMomentOnlyOnceItIsConfirmedAndNoChangeMayPrecedeIt) {
  const TimePoint start{100s};
  CatalogHistory history;
  EXPECT_FALSE(history.was_current_at(start));
  history.confirm(start + 1s);
  history.on_changed(start + 2s);
  history.confirm(start + 3s);
  EXPECT_TRUE(history.was_current_at(start));
  EXPECT_FALSE(history.was_current_at(start + 1500ms));
  EXPECT_TRUE(history.was_current_at(start + 2500ms));
}

TEST_F(GateTest, LosingTheLinkShutsItAndLetsWritesGo) {
  lease();
  EXPECT_EQ(gate.pass({200}, start, start + 20ms, &wake), Passage::waiting);
  gate.on_lost();
  EXPECT_EQ(wakes, 1);
  EXPECT_FALSE(gate.is_open(start));
  EXPECT_EQ(gate.pass({200}, start, start + 20ms, nullptr), Passage::ahead);
}

}  // namespace
}  // namespace cbc::session
