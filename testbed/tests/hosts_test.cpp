#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include <future>

#include "support/system.hpp"
#include "support/tests/refusal.hpp"
#include "testbed/hosts/agent/meeting.hpp"
#include "testbed/hosts/ansible.hpp"
#include "testbed/hosts/harvest.hpp"
#include "testbed/hosts/real_paths.hpp"
#include "testbed/nodes/sockets.hpp"

namespace cbc::lab {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;

Host host_named(char letter) { return {{letter}, "192.0.2." + std::to_string(letter), "auto"}; }

// A letter for each host. The origin is o.
Inventory inventory_with(const std::string& edges, const std::string& browsers) {
  Inventory inventory{.origin = host_named('o'), .first_port = 7500};
  for (const char letter : edges) inventory.edges.push_back(host_named(letter));
  for (const char letter : browsers) inventory.browsers.push_back(host_named(letter));
  return inventory;
}

HostPlan plan_with(const Inventory& inventory, const std::vector<std::string>& assignments,
                   const std::string& architecture = "content-blind") {
  Point point;
  point.architecture = architecture;
  point.settings = read_profile({CBC_SOURCE_DIR}, "paper-2006", assignments);
  return plan_testbed(inventory, {"run", &point, 1});
}

std::string hosts_of(const HostPlan& plan, const std::vector<std::string>& nodes) {
  std::string letters;
  for (const std::string& node : nodes) letters += plan.host_of(node);
  return letters;
}

TEST(Placement, BrowsersStayBesideTheirEdgeIfTheyMayAndAreSpreadOtherwise) {
  const std::vector<std::string> clients{"client1", "client2", "client3"};
  EXPECT_EQ(hosts_of(plan_with(inventory_with("abc", "cba"), {"edges=3"}), clients), "abc");
  EXPECT_EQ(hosts_of(plan_with(inventory_with("abc", "xy"), {"edges=3"}), clients), "xyx");
  EXPECT_EQ(hosts_of(plan_with(inventory_with("abc", "o"), {"edges=3"}), clients), "ooo");
}

TEST(Placement, ARunTakesOnlyTheHostsThatItNeeds) {
  EXPECT_THAT(plan_with(inventory_with("abc", "abc"), {"edges=1"}).hosts(), ElementsAre("o", "a"));
  EXPECT_THAT(plan_with(inventory_with("abc", "x"), {"one_node=true"}).hosts(), ElementsAre("a", "x"));
}

TEST(Placement, TooFewEdgesAreRefused) {
  EXPECT_THAT(refusal([] { plan_with(inventory_with("ab", "ab"), {"edges=3"}); }),
              HasSubstr("a run has 3 edges, and the inventory's group 'edges' has 2"));
}

TEST(HostPlan, BothEndsOfALinkAgreeOnItsTunnelAndNoTwoShareAPort) {
  const HostPlan plan = plan_with(inventory_with("ab", "ax"), {"edges=2"});
  std::set<int> ports{plan.meeting_place().port};
  for (const Link& link : plan.topology) {
    const Portion lower = plan.portion_of(plan.host_of(link.lower)),
                  upper = plan.portion_of(plan.host_of(link.upper));
    ASSERT_EQ(lower.tunnels.contains(link.name), link.name != "lan1");
    if (link.name == "lan1") continue;
    EXPECT_EQ(lower.tunnels.at(link.name).here, upper.tunnels.at(link.name).there);
    EXPECT_EQ(lower.tunnels.at(link.name).there, upper.tunnels.at(link.name).here);
    EXPECT_TRUE(ports.insert(lower.tunnels.at(link.name).here.port).second);
  }
}

TEST(RealPaths, ALinkAddsOnlyWhatItsPathLacks) {
  HostPlan plan = plan_with(inventory_with("abc", "abc"), {"edges=3", "lan.rtt=2ms"});
  const std::map<std::string, double> measured{{"wan1", 130.5}, {"wan2", 240}, {"wan3", 100.4},
                                               {"lan1", 9},     {"lan2", 2},   {"lan3", 2}};
  std::vector<Calibration> results;
  for (const Link& link : plan.topology) results.push_back({link, 40, measured.at(link.name)});
  RealPaths paths;
  ASSERT_TRUE(paths.learn(plan, results));
  paths.apply_to(plan);
  std::map<std::string, long> added;
  for (const Link& link : plan.shaped_topology()) added[link.name] = link.shape.rtt.count();
  EXPECT_EQ(
      added,
      (decltype(added){
          {"wan1", 69'500}, {"wan2", 0}, {"wan3", 100'000}, {"lan1", 2000}, {"lan2", 2000}, {"lan3", 2000}}));

  HostPlan other_shape = plan_with(inventory_with("abc", "abc"), {"wan.rtt=50ms"});
  paths.apply_to(other_shape);
  EXPECT_TRUE(other_shape.paths.empty());
  EXPECT_THAT(advice_on_path(plan, {plan.topology[0], 40, 140.2}).value_or(""),
              HasSubstr("--set wan.rtt=141ms"));
}

TEST(HostPlan, TheOriginsDatabaseAdmitsOnlyItsOwnNodeAndTheEdges) {
  const HostPlan plan = plan_with(inventory_with("abc", "x"), {"edges=2"});
  EXPECT_THAT(std::get<Database>(plan.deployment.origin_database().what).clients,
              ElementsAre("10.0.0.1", "10.0.0.2", "10.0.0.4"));
}

TEST(HostPlan, SurvivesItsFileAndTellsTheRolesWhatToStartInOrder) {
  const Scratch scratch;
  const HostPlan plan = plan_with(inventory_with("a", "x"), {"wan.loss=1%"}, "full-replication");
  replace_file(scratch.folder() / "plan", plan_text(plan));
  const auto read = read_document<HostPlan>(scratch.folder() / "plan");
  EXPECT_EQ(read.topology, plan.topology);
  EXPECT_EQ(read.labels(), plan.labels());
  auto hosts = nlohmann::json::parse(plan_text(read))["roles"]["hosts"];
  EXPECT_THAT(hosts["a"]["edge"].get<std::vector<std::string>>(),
              ElementsAre("globecbc-lab@edge1-postgres.service", "globecbc-lab@edge1-proxy.service",
                          "globecbc-lab@edge1-site.service"));
  EXPECT_TRUE(hosts["a"]["has_standby"] && !hosts["o"]["has_standby"]);
  EXPECT_THAT(hosts["o"]["slices"]["globecbc-origin.slice"].dump(), HasSubstr("CPUQuota=10.00%"));
}

// Its clock is `clock_us`, its processors are `busy`, and it has counted `bytes` on each link in each second.
Outcome outcome_of(const HostPlan& plan, const std::string& node, std::int64_t clock_us, double busy,
                   std::uint64_t bytes) {
  Outcome outcome{clock_us};
  for (int second = 0; second <= 9; ++second) {
    Sample& sample = outcome.samples.emplace_back(
        Sample{.time = Seconds{second + busy / 100}, .host = {{.cpu_s = second * busy}, 1}});
    sample.nodes[node].usage.cpu_s = second;
    for (const Link& link : plan.topology) sample.traffic[link.name] = {second * bytes, second * bytes};
  }
  return outcome;
}

TEST(MergedSamples, IgnoreTheClocksAndCountALinkWhereItsPacketsArrive) {
  const HostPlan plan = plan_with(inventory_with("a", "a"), {});
  const auto samples = merge_samples(plan, {{"o", outcome_of(plan, "origin", 0, 0.2, 100)},
                                            {"a", outcome_of(plan, "edge1", 86'400'000'000, 0.5, 7)}});
  ASSERT_EQ(samples.size(), 10);
  EXPECT_EQ(samples[4].nodes.size(), 2);
  EXPECT_EQ(samples[4].traffic.at("wan1").up, 400);
  EXPECT_EQ(samples[4].traffic.at("wan1").down, 28);
  EXPECT_DOUBLE_EQ(samples[4].host.usage.cpu_s, 2);
}

TEST(MergedSamples, ASaturatedHostIsABottleneckUnlessItIsTheNodeItself) {
  for (const auto& [quota, busy] : {std::pair{"origin.cpu=0.5", 1.0}, {"origin.cpu=unlimited", 0.5}}) {
    const HostPlan plan = plan_with(inventory_with("a", "a"), {quota});
    const auto samples = merge_samples(
        plan, {{"o", outcome_of(plan, "origin", 0, 1, 0)}, {"a", outcome_of(plan, "edge1", 0, 0.5, 0)}});
    EXPECT_DOUBLE_EQ(samples[1].host.usage.cpu_s, busy);
  }
}

TEST(MergedSamples, KeepWhatTheOthersSawOfALostHost) {
  const HostPlan plan = plan_with(inventory_with("ab", "ab"), {"edges=2"});
  const auto samples = merge_samples(
      plan, {{"o", outcome_of(plan, "origin", 0, 0, 1)}, {"a", outcome_of(plan, "edge1", 0, 0, 1)}});
  EXPECT_TRUE(samples.back().traffic.contains("wan1"));
  EXPECT_FALSE(samples.back().traffic.contains("wan2"));
}

class Meetings : public testing::Test {
 protected:
  // What came of one host's attendance.
  std::future<std::string> attend(const std::string& host, const std::string& token, int rounds,
                                  Seconds patience) const {
    return std::async(std::launch::async, [=, this] {
      double sum = 0;
      const std::string failure = refusal([&] {
        Meeting meeting{{{"o", "a", "b"}, port_.address(), token}, host, patience};
        for (int round = 0; round < rounds; ++round) {
          for (const double figure : meeting.pool({host == "o" ? 0.25 : 10}, 20s)) sum += figure;
        }
      });
      return failure == "(accepted)" ? std::to_string(sum) : failure;
    });
  }

  ReservedPort port_;
};

TEST_F(Meetings, GiveEveryHostTheFiguresOfAll) {
  std::array hosts{attend("a", "t", 2, 20s), attend("b", "t", 2, 20s), attend("o", "t", 2, 20s)};
  for (auto& host : hosts) EXPECT_EQ(host.get(), "40.500000");
}

TEST_F(Meetings, NameTheHostThatLeft) {
  std::array hosts{attend("o", "t", 2, 20s), attend("a", "t", 2, 20s), attend("b", "t", 1, 20s)};
  for (const int stayed : {0, 1}) EXPECT_EQ(hosts[stayed].get(), "the other hosts lost touch with b");
}

TEST_F(Meetings, KeepOutAHostOfAnotherRun) {
  std::array hosts{attend("a", "t", 1, 2s), attend("b", "old", 1, 2s), attend("o", "t", 1, 2s)};
  EXPECT_THAT(hosts[2].get(), HasSubstr("b did not reach o"));
}

TEST(AnsibleOutput, IsCutToEachHostsLastFailure) {
  EXPECT_EQ(
      failures_in(
          "TASK [x] ***\n"
          "failed: [a] (item=u) => {\"msg\": \"see the journal\"}\n...ignoring\n"
          "fatal: [a]: FAILED! => {\"msg\": \"u did not start\"}\n"
          "fatal: [b -> localhost]: FAILED! => {\"msg\": \"non-zero\", \"stderr\": \"error: full\\n\"}\n"
          "fatal: [c]: UNREACHABLE! => {\"msg\": \"timed out\"}\nPLAY RECAP ***\na : ok=1\n"),
      "\n  a: u did not start\n  b: error: full\n  c: timed out");
  EXPECT_EQ(failures_in("\nERROR! no such role\n"), "\n  ERROR! no such role");
}

}  // namespace
}  // namespace cbc::lab
