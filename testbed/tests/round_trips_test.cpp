#include "testbed/runner/round_trips.hpp"

#include <gtest/gtest.h>

#include "testbed/network/shaper.hpp"

namespace cbc::lab {
namespace {

using namespace std::chrono_literals;

Link link_of_one_packet_a_second() {
  return {"wan1", "wan", "edge1", "origin", {.rtt = 100ms, .bits_per_second = 8000}};
}

// Four packets leave a wait that falls evenly from 4 s to none.
TEST(RoundTrips, IncludeTheMeanWaitInTheQueue) {
  const Link link = link_of_one_packet_a_second();
  Shaper shaper{link.shape, 1};
  RoundTrips trips;
  EXPECT_DOUBLE_EQ(trips.next(link, {}, 0s, {})->count(), 0.1);
  for (int packet = 0; packet < 4; ++packet) shaper.arrival({}, 1000);
  const Traffic traffic{.queueing_s2 = shaper.queueing_s2()};
  EXPECT_DOUBLE_EQ(trips.next(link, {}, 4s, traffic)->count(), 2.1);
  EXPECT_DOUBLE_EQ(trips.next(link, {}, 5s, traffic)->count(), 0.1);
}

TEST(RoundTrips, FollowTheFaults) {
  const Link link = link_of_one_packet_a_second();
  const std::vector<Fault> faults{{Fault::Kind::delay, "wan1", 500ms, 1s, 300ms},
                                  {Fault::Kind::cut, "wan1", 1200ms, 1300ms},
                                  {Fault::Kind::cut, "wan2", 2s}};
  RoundTrips trips;
  trips.next(link, faults, 0s, {});
  EXPECT_DOUBLE_EQ(trips.next(link, faults, 1s, {})->count(), 0.2);
  EXPECT_FALSE(trips.next(link, faults, 2s, {}));
  EXPECT_DOUBLE_EQ(trips.next(link, faults, 3s, {})->count(), 0.1);
}

}  // namespace
}  // namespace cbc::lab
