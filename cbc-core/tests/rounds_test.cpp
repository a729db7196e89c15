#include "cbc-core/origin/rounds.hpp"

#include <gmock/gmock.h>

namespace cbc::origin {
namespace {

class RoundsTest : public testing::Test {
 protected:
  RoundsTest() {
    add("10:12:10", 100);
    rounds.pop();
  }

  bool add(const std::string& snapshot, cache::Position inserted) {
    return rounds.add({Snapshot{snapshot}, inserted});
  }

  Rounds rounds;
};

TEST_F(RoundsTest, NeedsNoFlushIfTheStreamHasBroughtEveryTransactionThatEnded) {
  EXPECT_TRUE(add("13:13:", 300));
  rounds.on_released(10);
  EXPECT_FALSE(rounds.complete(200));
  rounds.on_released(12);
  ASSERT_TRUE(rounds.complete(200));
  EXPECT_EQ(rounds.complete(200)->snapshot.ended(), 13);
}

TEST_F(RoundsTest, ATransactionThatTheStreamDoesNotShowWaitsForTheWal) {
  add("10:13:10", 300);
  EXPECT_FALSE(rounds.complete(299));
  EXPECT_TRUE(rounds.complete(300));
}

TEST_F(RoundsTest, ACommitExplainsOnlyTheRoundThatFirstSawIt) {
  add("10:13:10", 300);
  add("13:13:", 400);
  rounds.on_released(11);
  rounds.on_released(10);
  EXPECT_FALSE(rounds.complete(200));
}

TEST_F(RoundsTest, ALookThatFindsNothingAndOwesNobodyIsNoRound) {
  EXPECT_FALSE(add("10:12:10", 300));
  EXPECT_TRUE(rounds.waiting().empty());
}

TEST_F(RoundsTest, MergedRoundsLoseNoTransaction) {
  for (std::uint32_t xid = 12; xid < 212; ++xid) add("10:" + std::to_string(xid + 1) + ":10", 1000);
  EXPECT_LT(rounds.waiting().size(), 100);
  for (std::uint32_t xid = 12; xid < 211; ++xid) rounds.on_released(xid);
  while (rounds.complete(0)) rounds.pop();
  ASSERT_EQ(rounds.waiting().size(), 1);
  rounds.on_released(211);
  EXPECT_TRUE(rounds.complete(0));
}

}  // namespace
}  // namespace cbc::origin
