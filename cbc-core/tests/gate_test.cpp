#include "cbc-core/session/gate.hpp"

#include <gmock/gmock.h>

namespace cbc::session {
namespace {

using namespace std::chrono_literals;

class GateTest : public testing::Test {
 protected:
  GateTest() {
    gate.on_connected();
    gate.on_progress(100, 100);
  }

  link::Ping ping(TimePoint now) { return std::get<link::Ping>(gate.take_requests(now).at(0)); }
  void lease() { gate.on_pong(ping(start).id); }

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
  gate.on_pong(first.id);
  EXPECT_TRUE(gate.is_open(start + 1999ms));
  EXPECT_FALSE(gate.is_open(start + 2s));
}

TEST_F(GateTest, AWriteWaitsForItsInvalidationsWhileHitsGoOn) {
  lease();
  EXPECT_FALSE(gate.pass({200}, start, start + 20ms, &wake));
  EXPECT_TRUE(gate.is_open(start));
  gate.on_progress(199, 100);
  EXPECT_EQ(wakes, 0);
  gate.on_progress(200, 100);
  EXPECT_EQ(wakes, 1);
  EXPECT_TRUE(gate.pass({200}, start, start + 20ms, nullptr));
  EXPECT_FALSE(gate.pass({200, true}, start, start + 20ms, nullptr));
}

TEST_F(GateTest, AWriteThatCannotWaitShutsItUntilTheInvalidationsCatchUp) {
  lease();
  EXPECT_TRUE(gate.pass({200}, start, start, nullptr));
  EXPECT_FALSE(gate.is_open(start));
  gate.on_progress(200, 100);
  EXPECT_TRUE(gate.is_open(start));
}

TEST_F(GateTest, AWriteAtAnUnknownPositionIsCoveredOnlyByALaterPing) {
  lease();
  const link::Ping earlier = ping(start + 500ms);
  gate.distrust(start + 501ms);
  gate.on_progress(900, 900);
  gate.on_pong(earlier.id);
  EXPECT_FALSE(gate.is_open(start + 502ms));
  const link::Ping later = ping(start + 502ms);
  EXPECT_TRUE(later.thorough);
  gate.on_pong(later.id);
  EXPECT_TRUE(gate.is_open(start + 503ms));
}

TEST_F(GateTest, LosingTheLinkShutsItAndLetsWritesGo) {
  lease();
  EXPECT_FALSE(gate.pass({200}, start, start + 20ms, &wake));
  gate.on_lost();
  EXPECT_EQ(wakes, 1);
  EXPECT_FALSE(gate.is_open(start));
  EXPECT_TRUE(gate.pass({200}, start, start + 20ms, nullptr));
}

}  // namespace
}  // namespace cbc::session
