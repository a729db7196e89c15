#include "testbed/runner/time_scale.hpp"

#include <gmock/gmock.h>

#include "support/system.hpp"
#include "support/tests/refusal.hpp"
#include "testbed/network/calibration.hpp"
#include "testbed/network/node_addresses.hpp"
#include "testbed/runner/architecture.hpp"
#include "testbed/runner/plan.hpp"

namespace cbc::lab {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::IsSupersetOf;

class TimeScale : public testing::Test {
 protected:
  Experiment read(const std::string& text, const std::string& architecture = "content-blind") {
    replace_file(file_, "architectures = ['" + architecture + "']\n" + text);
    return read_experiment(Library{CBC_SOURCE_DIR}, file_, {});
  }

  std::vector<std::string> edge_command(const std::string& text, const std::string& architecture) {
    const Settings settings = read(text, architecture).common();
    NodeAddresses addresses{topology_of(settings)};
    for (const Service& service : deploy(architecture, settings, addresses, "").services) {
      if (service.label() == "edge1-proxy") return std::get<Program>(service.what).command;
    }
    return {};
  }

  std::vector<std::size_t> batch_sizes(const std::string& text, const HostSize& host) {
    const Experiment experiment = read("repeats = 1\ntestbeds = 9\n" + text);
    std::vector<std::size_t> sizes;
    for (const Batch& batch : plan_batches(experiment, SideBySide::as_far_as_they_fit, host))
      sizes.push_back(batch.size());
    return sizes;
  }

  Scratch scratch_;
  std::filesystem::path file_ = scratch_.folder() / "mine.toml";
};

TEST_F(TimeScale, DividesTimesAndMultipliesRatesAndQuotas) {
  const Point point = read(
                          "time_scale = 4\nwarmup = '8s'\nmeasure = '1min'\nrate = "
                          "10\nrate_curve = '0s=1, 8s=2.5'\n"
                          "wan.jitter = '8ms'\norigin.cpu = 0.25\nfaults = [{at = '4s', until = '12s', delay "
                          "= 'wan1', rtt = '1s'}]")
                          .points.front();
  const Settings& host = point.settings;
  EXPECT_THAT((std::array{host.warmup, host.measure, host.think, host.timeout, host.probe_reads}),
              ElementsAre(2s, 15s, 1750ms, 15s, 25ms));
  EXPECT_EQ(host.rate, 40);
  EXPECT_EQ(host.rate_curve, "0.000000s=1.000000, 2.000000s=2.500000");
  EXPECT_EQ(host.links.at("wan1"), (LinkShape{25ms, 2ms, 0, 200e6, 4}));
  EXPECT_EQ(host.links.at("wan1").text(), "100 ms, 8 ms jitter, 50 Mbit/s at time scale 4");
  EXPECT_EQ(host.roles.at("origin").cpu, 1);
  EXPECT_EQ(host.roles.at("client").cpu, std::nullopt);
  const Fault& fault = host.faults.at(0);
  EXPECT_THAT((std::array{fault.at, fault.until.value_or(0s), fault.rtt}), ElementsAre(1s, 3s, 250ms));
  EXPECT_EQ(point.stated.measure, 1min);
}

TEST_F(TimeScale, IsLeftToTheProxyForItsOwnTimes) {
  EXPECT_THAT(edge_command("time_scale = 4\ntti = '2s'\nlease = '1h'", "content-blind"),
              IsSupersetOf({"--time-scale=4", "2000000us", "--lease=1h"}));
  EXPECT_THAT(edge_command("time_scale = 0.5\nttl = '3s'", "on-demand"),
              IsSupersetOf({"--time-scale=0.5", "--ttl=3s"}));
  EXPECT_THAT(edge_command("time_scale = 2", "page-cache"), IsSupersetOf({"--time-scale=2"}));
}

TEST_F(TimeScale, RefusesPhasesThatWouldFallBetweenTwoSamples) {
  EXPECT_THAT(refusal([&] { read("measure = '3s'\ntime_scale = 4"); }), HasSubstr("mine.toml:3: "));
  EXPECT_THAT(refusal([&] { read("time_scale = 4\nrepeats = 1\nbatches = 6"); }), HasSubstr("mine.toml:4: "));
  EXPECT_THAT(refusal([&] { read("time_scale = 0"); }), HasSubstr("mine.toml:2: "));
}

TEST_F(TimeScale, DecidesHowManyRunsFitTheHost) {
  const HostSize host{2, 64ULL << 30};
  const std::string loads = "sweep.browsers = [10, 20, 100, 200]\n";
  EXPECT_THAT(batch_sizes(loads, host), ElementsAre(4));
  EXPECT_THAT(batch_sizes(loads + "time_scale = 3", host), ElementsAre(2, 2));
  EXPECT_THAT(batch_sizes(loads + "time_scale = 3\nfootprint = {cpu = 0.3, browsers = 100}", host),
              ElementsAre(3, 1));
  EXPECT_THAT(batch_sizes("sweep.time_scale = [1, 2]", host), ElementsAre(1, 1));
  EXPECT_THAT(batch_sizes(loads, {2, 64ULL << 30, true, reference_core_tps / 3}), ElementsAre(2, 2));
}

TEST_F(TimeScale, ALightLoadHasItsOwnPhasesAndRunsApart) {
  const std::string text = "time_scale = 2\nsweep.browsers = [10, 30, 31]\nlight_load.warmup = '1min'\n";
  const Experiment experiment = read(text + "light_load.browsers = 30");
  EXPECT_EQ(experiment.points.at(1).settings.warmup, 30s);
  EXPECT_EQ(experiment.points.at(2).settings.warmup, 2500ms);
  EXPECT_THAT(batch_sizes(text + "light_load.browsers = 30", {8, 64ULL << 30}), ElementsAre(2, 1));
  EXPECT_THAT(refusal([&] { read(text); }), HasSubstr("set light_load.browsers too"));
}

TEST_F(TimeScale, AQuotaInTpsFollowsTheHostAndOneInCoresDoesNot) {
  const auto roles = read("time_scale = 2\norigin.cpu = '3000tps'\nedge.cpu = 0.1").common().roles;
  EXPECT_DOUBLE_EQ(roles.at("origin").sized_for(10'000).cpu.value_or(0), 0.6);
  EXPECT_DOUBLE_EQ(roles.at("origin").sized_for(60'000).cpu.value_or(0), 0.1);
  EXPECT_EQ(roles.at("edge").sized_for(10'000).cpu, 0.2);
  EXPECT_THAT(refusal([&] { read("edge.cpu = '900MHz'"); }), HasSubstr("tps"));
}

TEST(ScaledLink, MissesItsCalibrationOnceTheHostsOwnDelayShows) {
  const auto misses = [](std::chrono::microseconds rtt, double scale) {
    const LinkShape shape{.rtt = rtt, .time_scale = scale};
    return Calibration{{.shape = shape}, 40, shape.in_ms(rtt + 400us)}.misses();
  };
  EXPECT_THAT(misses(25ms, 4), IsEmpty());
  EXPECT_THAT(misses(5ms, 20), ElementsAre(HasSubstr("108.00 ms")));
}

TEST(ExperimentTime, MultipliesTheColumnsThatHoldTimes) {
  const ExperimentTime in_time{"start_us,queries,mean_ms,wan_us\n", 2.5};
  EXPECT_EQ(in_time.of("1000,7,0.5,"), "2500,7,1.250,");
}

}  // namespace
}  // namespace cbc::lab
