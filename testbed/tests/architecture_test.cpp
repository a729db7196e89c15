#include "testbed/runner/architecture.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <set>

#include "support/tests/refusal.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/runner/workload_programs.hpp"

namespace cbc::lab {
namespace {

using testing::HasSubstr;

// Addresses that say where they are, and over which link they are reached.
class TellingAddresses : public Addresses {
 public:
  Endpoint open_address(const std::string& node) override { return {node, ++port_}; }
  Endpoint local_address(const std::string& node) override { return {"inside-" + node, ++port_}; }
  Endpoint route(const std::string& from, const std::string& to, const Endpoint& server) override {
    EXPECT_EQ(server.host, to);
    return {from + "-to-" + to, server.port};
  }

 private:
  std::uint16_t port_ = 0;
};

Settings three_edges() {
  return read_profile({CBC_SOURCE_DIR}, "paper-2006",
                      {"edges=3", "browsers=10", "pool=50", "invalidation=coarse", "site_variant=filter"});
}

Deployment deployed(const std::string& architecture) {
  TellingAddresses addresses;
  return deploy(architecture, three_edges(), addresses, "/run");
}

Service service_of(const std::string& architecture, const std::string& label) {
  for (const Service& service : deployed(architecture).services) {
    if (service.label() == label) return service;
  }
  throw std::out_of_range{label};
}

std::string flag_of(const Program& program, const std::string& flag) {
  const auto found = std::find(program.command.begin(), program.command.end(), flag);
  return found == program.command.end() ? "(absent)" : found[1];
}

std::string flag_of(const Service& service, const std::string& flag) {
  return flag_of(std::get<Program>(service.what), flag);
}

TEST(Architectures, AllGetTheSameSiteAndTheSameOrigin) {
  const auto reference = std::get<Database>(service_of("edge-computing", "origin-postgres").what).settings;
  EXPECT_GT(std::stoi(reference.at("max_connections")), 3 * 50);
  for (const std::string& name : architecture_names()) {
    EXPECT_EQ(flag_of(service_of(name, "edge3-site"), "--pool"), "50");
    EXPECT_EQ(flag_of(service_of(name, "edge3-site"), "--variant"), "filter");
    EXPECT_EQ(deployed(name).sites.at(3).host, "client3-to-edge3");
    EXPECT_THAT(std::get<Database>(service_of(name, "origin-postgres").what).settings,
                testing::IsSupersetOf(reference));
  }
}

TEST(Architectures, EdgeComputingQueriesTheOriginOverTheEdgesOwnLink) {
  EXPECT_THAT(flag_of(service_of("edge-computing", "edge2-site"), "--db"),
              HasSubstr("host=edge2-to-origin "));
  EXPECT_TRUE(deployed("edge-computing").counter_files.empty());
}

TEST(Architectures, FullReplicationStreamsOverTheWanAndReadsLocally) {
  const Service standby = service_of("full-replication", "edge2-postgres");
  const Service router = service_of("full-replication", "edge2-proxy");
  EXPECT_THAT(std::get<Database>(standby.what).settings.at("primary_conninfo"),
              HasSubstr("host=edge2-to-origin "));
  EXPECT_EQ(flag_of(router, "--replica"), standby.listen.text());
  EXPECT_THAT(flag_of(router, "--upstream"), HasSubstr("edge2-to-origin:"));
  EXPECT_LT(standby.stage, router.stage);
}

TEST(Architectures, ContentBlindHearsTheInvalidatorOverTheWan) {
  const Service cache = service_of("content-blind", "edge2-proxy");
  const Service invalidator = service_of("content-blind", "origin-proxy");
  EXPECT_EQ(flag_of(cache, "--origin"), (Endpoint{"edge2-to-origin", invalidator.listen.port}.text()));
  EXPECT_EQ(flag_of(cache, "--invalidation"), "coarse");
  EXPECT_LT(invalidator.stage, cache.stage);
  EXPECT_LT(cache.stage, service_of("content-blind", "edge2-site").stage);
}

TEST(Architectures, ContentAwareHasAnEmptyDatabaseOnItsOwnNode) {
  const Service cache = service_of("content-aware", "edge2-proxy");
  const Service store = service_of("content-aware", "edge2-postgres");
  EXPECT_TRUE(std::get<Database>(store.what).is_empty);
  EXPECT_THAT(flag_of(cache, "--local-db"), HasSubstr("host='" + store.listen.host + "' "));
  EXPECT_THAT(flag_of(cache, "--origin"), HasSubstr("edge2-to-origin:"));
  EXPECT_LT(store.stage, cache.stage);
}

TEST(Architectures, DeclaredConflictsReachBothCaches) {
  const auto deployed_with = [](const std::string& architecture, const std::string& conflicts) {
    const Settings settings = read_profile(
        {CBC_SOURCE_DIR}, "modern", {"changes=templates", "invalidation=fine", "conflicts=" + conflicts});
    EXPECT_EQ(settings.data_set().logs_old_rows, conflicts == "declared");
    TellingAddresses addresses;
    return deploy(architecture, settings, addresses, "/run");
  };
  const auto file_for = [&](const std::string& conflicts) {
    return deployed_with("content-blind", conflicts).inputs.at("/run/templates.toml");
  };
  EXPECT_THAT(file_for("declared"), HasSubstr("[reads.nickname]"));
  EXPECT_THAT(file_for("derived"), testing::AllOf(HasSubstr("[writes."), Not(HasSubstr("[reads."))));
  for (const auto& [conflicts, rule] : {std::pair{"declared", "row"}, {"derived", "fine"}}) {
    const std::vector<Service> services = deployed_with("content-aware", conflicts).services;
    const auto is_cache = [](const Service& service) { return service.label() == "edge1-proxy"; };
    EXPECT_EQ(flag_of(*std::find_if(services.begin(), services.end(), is_cache), "--invalidation"), rule);
  }
}

TEST(Architectures, DeclaredConflictsChangeNothingForWritesFromTheWal) {
  const Settings settings = read_profile({CBC_SOURCE_DIR}, "modern", {"conflicts=declared"});
  TellingAddresses addresses;
  EXPECT_TRUE(deploy("content-blind", settings, addresses, "/run").inputs.empty());
  EXPECT_FALSE(settings.data_set().logs_old_rows);
}

TEST(Architectures, OnOneNodeNothingCrossesAWanAndNoTwoServicesShareAName) {
  const Settings settings = read_profile({CBC_SOURCE_DIR}, "paper-2006", {"one_node=true"});
  EXPECT_THAT(nodes_of(topology_of(settings)), testing::ElementsAre("edge1", "client1"));
  for (const std::string& name : architecture_names()) {
    TellingAddresses addresses;
    std::set<std::string> labels;
    for (const Service& service : deploy(name, settings, addresses, "/run").services) {
      EXPECT_EQ(service.node, "edge1");
      EXPECT_TRUE(labels.insert(service.label()).second);
    }
  }
}

TEST(Architectures, TheOriginsOwnBrowsersBypassTheEdgeAndTheWan) {
  const Point point{read_profile({CBC_SOURCE_DIR}, "paper-2006", {"browsers=8", "origin_browsers=5"})};
  TellingAddresses addresses;
  const Deployment deployment = deploy("content-aware", point.settings, addresses, "/run");
  EXPECT_THAT(flag_of(deployment.services.back(), "--db"), HasSubstr("host=client0-to-origin "));
  EXPECT_EQ(topology_of(point.settings).back(), (Link{"lan0", "lan", "client0", "origin", {}}));
  const Program program = browse_program({.point = &point, .repeat = 1}, no_edge, deployment, "/run");
  EXPECT_EQ(flag_of(program, "--first-browser") + "+" + flag_of(program, "--browsers"), "8+5");
}

TEST(Browsers, AreSharedOutAmongTheEdgesWithNoGapOrOverlap) {
  const Point point{three_edges()};
  std::vector<std::string> shares;
  for (const int edge : {1, 2, 3}) {
    const Program program =
        browse_program({.point = &point, .repeat = 1}, edge, deployed("edge-computing"), "/run");
    shares.push_back(flag_of(program, "--first-browser") + "+" + flag_of(program, "--browsers"));
  }
  EXPECT_THAT(shares, testing::ElementsAre("0+3", "3+3", "6+4"));
}

}  // namespace
}  // namespace cbc::lab
