#include <fmt/format.h>
#include <gmock/gmock.h>

#include <fstream>

#include "cbc-core/modes/on-demand/load_controller.hpp"
#include "cbc-core/modes/on-demand/load_meter.hpp"
#include "cbc-core/modes/on-demand/registry.hpp"
#include "support/system.hpp"

namespace cbc::demand {
namespace {

using namespace std::chrono_literals;

// A site and its spare edges, which share its load evenly.
struct Community {
  explicit Community(int spares) {
    edges.emplace_back(Options{.seeks_rescue = true});
    for (int i = 0; i < spares; ++i)
      edges.emplace_back(Options{.offered_site = "http://" + std::to_string(i)});
  }

  // The number of rescuers after each look. `demand` is in servers.
  std::vector<std::size_t> bear(double demand, Duration time) {
    std::vector<std::size_t> counts;
    for (const TimePoint end = now + time; now < end; now += 500ms) {
      const double share = std::min(1.0, demand / static_cast<double>(edges[0].rescuers().size() + 1));
      for (std::size_t i = 0; i < edges.size(); ++i) {
        const double load = i == 0 || edges[i].state() == State::rescue ? share : 0;
        edges[i].on_load(std::max(load, i == 1 ? own_load_of_first_spare : 0), now);
        edges[i].on_assignment(registry.update(i + 1, edges[i].standing(), now), now);
      }
      counts.push_back(edges[0].rescuers().size());
    }
    return counts;
  }

  TimePoint now = TimePoint{} + 1h;
  double own_load_of_first_spare = 0;
  Registry registry;
  std::vector<LoadController> edges;
};

TEST(Rescue, GrowsToBearAnyLoadAndThenStaysAsItIs) {
  for (const double demand : {0.8, 1.5, 3.0, 7.0}) {
    Community community{30};
    const auto counts = community.bear(demand, 5min);
    EXPECT_TRUE(std::all_of(counts.begin() + 80, counts.end(), [&](auto count) {
      return count == counts.back();
    })) << demand;
    EXPECT_THAT(demand / (counts.back() + 1), testing::AllOf(testing::Le(0.75), testing::Gt(0.25)));
  }
}

TEST(Rescue, OutlastsAShortCalmAndEndsAfterALongOne) {
  Community community{4};
  ASSERT_EQ(community.bear(10, 30s).back(), 4);
  EXPECT_EQ(community.bear(0.1, 5s).back(), 4);
  EXPECT_EQ(community.bear(0.1, 30s).back(), 0);
  for (const LoadController& edge : community.edges) EXPECT_FALSE(edge.is_caching());
}

TEST(Rescue, TheCacheIsTriedFirst) {
  Community community{4};
  while (!community.edges[0].is_caching()) community.bear(1, 500ms);
  EXPECT_THAT(community.bear(0.55, 1min), testing::Each(0));
  EXPECT_TRUE(community.edges[0].is_caching());
}

TEST(Registry, GivesASpareEdgeToOneSiteAtATime) {
  Registry registry;
  const TimePoint now;
  link::Standing spare{.site = "http://spare", .is_spare = true};
  registry.update(1, spare, now);
  EXPECT_THAT(registry.update(2, {.wanted_rescuers = 3, .terms = {5}}, now).rescuers, testing::IsEmpty());
  EXPECT_EQ(registry.update(1, spare, now).terms, link::CacheTerms{5});
  spare.is_rescuing = true;
  registry.update(1, spare, now);
  EXPECT_THAT(registry.update(3, {.wanted_rescuers = 3}, now).rescuers, testing::IsEmpty());
  EXPECT_THAT(registry.update(2, {.wanted_rescuers = 3}, now).rescuers, testing::SizeIs(1));
}

TEST(Rescue, ARescuerThatIsBusyForOtherReasonsIsLetGoAndKeepsNoOthers) {
  Community community{4};
  ASSERT_EQ(community.bear(10, 30s).back(), 4);
  community.own_load_of_first_spare = 1;
  EXPECT_EQ(community.bear(0.1, 1min).back(), 0);
}

TEST(Rescue, EndsAlsoWhenTheLastBrowsersAreAllOnOneServer) {
  Community community{8};
  ASSERT_EQ(community.bear(10, 30s).back(), 8);
  community.own_load_of_first_spare = 0.45;
  EXPECT_EQ(community.bear(0, 25s).back(), 0);
}

TEST(LoadMeter, TakesTheBusiestOfProcessorsQuotaAndNetwork) {
  const auto proc = std::filesystem::temp_directory_path() / ("cbc-test-" + random_hex(8));
  const auto write = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories((proc / name).parent_path());
    std::ofstream{proc / name} << text;
  };
  write("self/mountinfo", "1 1 0:1 / " + (proc / "groups").string() + " rw shared:1 - cgroup2 cgroup2 rw\n");
  write("self/cgroup", "0::/node/service\n");
  for (const std::string group : {"groups/node", "groups/node/service"}) write(group + "/cgroup.procs", "");
  write("groups/node/service/cpu.max", "max 100000\n");
  write("groups/node/cpu.max", "50000 100000\n");
  Options options{.bits_per_second = 8000};
  LoadMeter meter{options, proc};
  TimePoint now;
  const auto after_a_second = [&](int busy, int idle, int quota_us, int sent, int throttled = 0) {
    write("stat", fmt::format("cpu {} 0 0 {} 0 0 0 0 0 0\ncpu0 1\n", busy, idle));
    write("groups/node/cpu.stat", fmt::format("usage_usec {}\nnr_throttled {}\n", quota_us, throttled));
    write("net/dev", fmt::format("lo: {0}0 0 0 0 0 0 0 0 {0}0 0\neth0: 1 0 0 0 0 0 0 0 {0} 0\n", sent));
    return meter.measure(now += 1s);
  };
  EXPECT_EQ(after_a_second(500, 500, 9'000'000, 5000), 0);
  EXPECT_NEAR(after_a_second(530, 570, 9'000'000, 5000), 0.3, 1e-9);
  EXPECT_NEAR(after_a_second(540, 660, 9'400'000, 5000), 0.8, 1e-9);
  EXPECT_NEAR(after_a_second(550, 750, 9'400'000, 5600), 0.6, 1e-9);
  EXPECT_NEAR(after_a_second(560, 840, 9'700'000, 5600, 9), 0.9, 1e-9);
  options.shares_machine = true;
  EXPECT_NEAR(after_a_second(650, 850, 9'800'000, 5600, 9), 0.2, 1e-9);
  write("groups/node/cpu.max", "max 100000\n");
  EXPECT_NEAR(after_a_second(740, 860, 9'900'000, 5600, 9), 0.9, 1e-9);
  std::filesystem::remove_all(proc);
}

}  // namespace
}  // namespace cbc::demand
