#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "cbc-core/tests/sample_cache.hpp"

namespace cbc::cache {
namespace {

using namespace std::chrono_literals;

TEST(Tti, RunsFromTheFirstConflictingWrite) {
  SampleCache cache{{.tolerance = {.time = 60s}}};
  for (const int id : {1, 2, 3}) cache.fill(lookup(id));
  cache.wait(1h);
  cache.write(insertion(1));
  EXPECT_EQ(cache.registry.next_due(), cache.now + 60s);
  cache.wait(59s);
  cache.write(insertion(2));
  cache.wait(1s - 1ns);
  EXPECT_TRUE(cache.has(lookup(1)) && cache.has(lookup(2)));
  cache.wait(1ns);
  EXPECT_FALSE(cache.has(lookup(1)) || cache.has(lookup(2)));
  EXPECT_TRUE(cache.has(lookup(3)));
  EXPECT_EQ(cache.registry.next_due(), never);
}

TEST(Tti, AlsoEndsAResultThatAHeldWriteOvertook) {
  SampleCache cache{{.tolerance = {.time = 60s}}};
  const auto first = cache.send(lookup(1)), second = cache.send(lookup(2));
  cache.write(Change::of_whole_table(item_table));
  cache.receive(lookup(1), first);
  cache.wait(60s);
  cache.receive(lookup(2), second);
  EXPECT_FALSE(cache.has(lookup(1)) || cache.has(lookup(2)));
}

TEST(Tti, HoldsAnyNumberOfKeys) {
  SampleCache cache{{.tolerance = {.time = 60s}}};
  for (const int id : {0, 39'999}) cache.fill(lookup(id));
  for (int id = 0; id < 40'000; ++id) cache.write(insertion(id));
  EXPECT_TRUE(cache.has(lookup(0)));
  cache.wait(60s);
  EXPECT_FALSE(cache.has(lookup(0)) || cache.has(lookup(39'999)));
}

TEST(Tti, ForgetsWhatItHeldForARetiredTemplate) {
  SampleCache cache{{.tolerance = {.time = 60s}}};
  cache.fill(lookup(1));
  cache.write(insertion(1));
  cache.registry.retire_all();
  EXPECT_EQ(cache.registry.next_due(), never);
  EXPECT_FALSE(cache.has(lookup(1)));
}

TEST(MaxUpds, CountsAWriteOnceThoughItReachesATemplateTwice) {
  const std::string join = "select a.name from item a, item b where a.id = 1 and b.shelf = a.shelf";
  SampleCache cache{{.tolerance = {.writes = 2}}};
  cache.fill(join);
  for (int i = 0; i < 2; ++i) cache.write(insertion(1));
  cache.wait(1000h);
  EXPECT_TRUE(cache.has(join));
  cache.write(insertion(1));
  EXPECT_FALSE(cache.has(join));
}

TEST(MaxUpds, CountsAReportedStatementOnceForAllItsChanges) {
  SampleCache cache{{.tolerance = {.writes = 2}}};
  cache.fill(lookup(1));
  std::vector changes(4, insertion(1));
  for (std::size_t i = 0; i < changes.size(); ++i) changes[i].statement = 1 + i / 2;
  EXPECT_THAT(cache.registry.match(changes, cache.now), testing::IsEmpty());
  cache.write(changes.back());
  EXPECT_FALSE(cache.has(lookup(1)));
}

TEST(MaxUpds, DoesNotCountAWriteToOtherColumns) {
  SampleCache cache{{.tolerance = {.writes = 1}}};
  cache.fill(lookup(1));
  cache.write(insertion(1));
  cache.write({item_table, Row{}, Row{}, std::vector<std::string>{"shelf"}});
  EXPECT_TRUE(cache.has(lookup(1)));
}

RC_GTEST_PROP(Tolerance, AResultLastsUntilTheFirstBoundIsPassedAndNoLonger, ()) {
  const auto below = [](int end) { return *rc::gen::resize(100, rc::gen::inRange(0, end)); };
  const Tolerance bounds{below(4) * 1s, static_cast<std::size_t>(below(4))};
  SampleCache cache{{.tolerance = bounds}};
  std::vector<std::pair<TimePoint, int>> held;
  std::set<int> expected{0};
  cache.fill(lookup(0));
  for (int step = 0; step < 60; ++step) {
    const int action = below(3), id = below(3);
    if (action == 0) cache.fill(lookup(*expected.insert(id).first));
    if (action == 1) cache.write(insertion(held.emplace_back(cache.now, id).second));
    if (action == 2) cache.wait(1s);
    const bool is_late = bounds.time > 0s && !held.empty() && cache.now - held[0].first >= bounds.time;
    if (bounds.is_strict() || is_late || (bounds.writes > 0 && held.size() > bounds.writes)) {
      for (const auto& [time, written] : std::exchange(held, {})) expected.erase(written);
    }
    for (int other = 0; other < 3; ++other) RC_ASSERT(cache.has(lookup(other)) == expected.contains(other));
  }
}

}  // namespace
}  // namespace cbc::cache
