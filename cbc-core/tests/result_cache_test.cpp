#include "cbc-core/cache/result_cache.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "cbc-core/tests/sample_catalog.hpp"

namespace cbc::cache {
namespace {

struct SampleCache {
  explicit SampleCache(Granularity granularity = Granularity::row, std::size_t limit = 1 << 20)
      : registry{{granularity}}, results{limit, 1} {
    registry.confirm_subscription(item_table);
  }

  ResultCache::Ticket send(const std::string& sql) { return results.ticket(registry(sql)->of); }
  void receive(const std::string& sql, const ResultCache::Ticket& ticket) {
    results.store(ticket, *registry(sql)->tags({}, {}), sql, "reply");
  }
  void fill(const std::string& sql) { receive(sql, send(sql)); }
  void write(const Change& change) { results.drop(registry.match({change})); }
  bool has(const std::string& sql) {
    wire::Buffer output;
    return results.serve(sql, output) != nullptr;
  }

  SampleRegistry registry;
  ResultCache results;
};

std::string lookup(int id) { return fmt::format("select name from item where id = {}", id); }
Change insertion(int id) { return {item_table, std::nullopt, Row{{"id", std::to_string(id)}}}; }

TEST(ResultCache, EvictsTheLeastRecentlyUsed) {
  SampleCache cache{Granularity::row, 3 * Store::cost(lookup(1).size() + 5, 1)};
  for (const int id : {1, 2, 3}) cache.fill(lookup(id));
  EXPECT_TRUE(cache.has(lookup(1)));
  cache.fill(lookup(4));
  EXPECT_FALSE(cache.has(lookup(2)));
  for (const int id : {1, 3, 4}) EXPECT_TRUE(cache.has(lookup(id)));
  EXPECT_EQ(cache.results.totals().evictions, 1);
}

TEST(ResultCache, RefusesAResultWhoseQueryLeftBeforeItsSubscription) {
  SampleRegistry registry;
  ResultCache results{1 << 20, 1};
  const auto early = results.ticket(registry("table item")->of);
  registry.confirm_subscription(item_table);
  EXPECT_FALSE(results.is_valid(early, {}));
  EXPECT_TRUE(results.is_valid(results.ticket(early.of), {}));
}

TEST(ResultCache, ACoarseDropTouchesNoEntry) {
  SampleCache cache{Granularity::coarse};
  for (const int id : {1, 2}) cache.fill(lookup(id));
  cache.write(insertion(9));
  EXPECT_EQ(cache.results.totals().entries, 2);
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
