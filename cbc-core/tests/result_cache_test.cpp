#include "cbc-core/cache/result_cache.hpp"

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "cbc-core/tests/sample_cache.hpp"

namespace cbc::cache {
namespace {

TEST(ResultCache, EvictsTheLeastRecentlyUsed) {
  const Policy lru{"", least_recently_used};
  SampleCache cache{{}, {{3 * Store::charge(lookup(1).size() + 5, 1)}, 1, &lru}};
  for (const int id : {1, 2, 3}) cache.fill(lookup(id));
  EXPECT_TRUE(cache.has(lookup(1)));
  cache.fill(lookup(4));
  EXPECT_FALSE(cache.has(lookup(2)));
  for (const int id : {1, 3, 4}) EXPECT_TRUE(cache.has(lookup(id)));
  EXPECT_EQ(cache.results.totals().memory.evictions, 1);
}

TEST(ResultCache, RefusesAResultWhoseQueryLeftBeforeItsSubscription) {
  SampleRegistry registry;
  ResultCache results{{}};
  const auto early = results.ticket(registry("table item")->of);
  registry.confirm_subscription(item_table);
  EXPECT_FALSE(results.is_valid(early, {}));
  EXPECT_TRUE(results.is_valid(results.ticket(early.of), {}));
}

TEST(ResultCache, ACoarseDropTouchesNoEntry) {
  SampleCache cache{{Granularity::coarse}};
  for (const int id : {1, 2}) cache.fill(lookup(id));
  cache.write(insertion(9));
  EXPECT_EQ(cache.results.totals().memory.entries, 2);
  EXPECT_FALSE(cache.has(lookup(1)));
  EXPECT_FALSE(cache.has(lookup(2)));
}

RC_GTEST_PROP(ResultCache, HoldsAResultExactlyIfNoWriteToItsKeyCameAfterItsQueryLeft, ()) {
  enum class Action { send, receive, write };
  SampleCache cache;
  std::map<int, std::pair<ResultCache::Ticket, bool>> in_flight;
  std::set<int> expected;
  for (const int draw :
       *rc::gen::container<std::vector<int>>(rc::gen::resize(100, rc::gen::inRange(0, 12)))) {
    const int id = draw % 4;
    const auto action = static_cast<Action>(draw / 4);
    if (action == Action::send) in_flight[id] = {cache.send(lookup(id)), true};
    if (action == Action::write) {
      cache.write(insertion(id));
      expected.erase(id);
      if (in_flight.contains(id)) in_flight[id].second = false;
    }
    if (action == Action::receive && in_flight.contains(id)) {
      cache.receive(lookup(id), in_flight[id].first);
      if (in_flight.extract(id).mapped().second) expected.insert(id);
    }
    for (int other = 0; other < 4; ++other) RC_ASSERT(cache.has(lookup(other)) == expected.contains(other));
  }
}

}  // namespace
}  // namespace cbc::cache
