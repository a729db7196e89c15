#include "testbed/runner/experiment.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "support/system.hpp"
#include "support/tests/refusal.hpp"
#include "testbed/runner/nodes.hpp"
#include "testbed/runner/plan.hpp"
#include "testbed/runner/progress.hpp"

namespace cbc::lab {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;

const Library shipped{CBC_SOURCE_DIR};
constexpr HostSize laptop{2, 16ULL << 30};

class ExperimentFile : public testing::Test {
 protected:
  // `text` starts on line 2.
  Experiment read(const std::string& text, const Choices& choices = {}) {
    replace_file(file_, "architectures = ['edge-computing', 'content-blind']\n" + text);
    return read_experiment(shipped, file_, choices);
  }

  // Each is the text, the line of its mistake, and words of the message.
  void expect_refusals(const std::vector<std::tuple<std::string, int, std::string>>& mistakes) {
    for (const auto& mistake : mistakes) {
      const std::string message = refusal([&] { read(std::get<0>(mistake)); });
      EXPECT_THAT(message, HasSubstr("mine.toml:" + std::to_string(std::get<1>(mistake)) + ": "));
      EXPECT_THAT(message, HasSubstr(std::get<2>(mistake)));
    }
  }

  Scratch scratch_;
  std::filesystem::path file_ = scratch_.folder() / "mine.toml";
};

TEST(ShippedExperiments, AreValidAtEveryScaleWithEveryProfile) {
  ASSERT_THAT(shipped.experiments().names(), testing::Contains("globecbc-fig4"));
  for (const std::string& name : shipped.experiments().names()) {
    for (const std::string& profile : shipped.profiles().names()) {
      const Experiment experiment =
          read_experiment(shipped, shipped.experiments().find(name), {.assignments = {"profile=" + profile}});
      EXPECT_THAT(experiment.scales, ElementsAre("paper", "quick", "smoke"));
      EXPECT_EQ(experiment.profile, profile);
    }
  }
}

TEST(ShippedExperiments, AreAllInAllButTheOneThatCompareStartsFrom) {
  EXPECT_THAT(shipped.spell_out({"all", "compare"}),
              testing::UnorderedElementsAreArray(shipped.experiments().names()));
}

TEST_F(ExperimentFile, TheScaleOverridesTheFileAndTheCommandLineOverridesBoth) {
  const std::string text = "pool = 5\nthink = '1s'\nwan.rtt = '30ms'\n[scales.smoke]\npool = 6\nthink = '2s'";
  const Settings settings = read(text, {"smoke", {"think=3s", "edge.cpu=unlimited"}}).common();
  EXPECT_EQ(settings.pool, 6);
  EXPECT_EQ(settings.think, 3s);
  EXPECT_EQ(settings.links.at("wan1"), (LinkShape{.rtt = 30ms, .bits_per_second = 50e6}));
  EXPECT_EQ(limits_of(settings, "edge1").cpu, std::nullopt);
  EXPECT_EQ(limits_of(settings, "origin").cpu, 0.1);
}

TEST_F(ExperimentFile, OneLinkCanDifferFromTheOthers) {
  const Settings settings = read("edges = 2\n[wan2]\nrtt = '9ms'\n[wan]\nloss = '1%'\nrtt = '5ms'").common();
  EXPECT_EQ(settings.links.at("wan1"), (LinkShape{.rtt = 5ms, .loss = 0.01, .bits_per_second = 50e6}));
  EXPECT_EQ(settings.links.at("wan2"), (LinkShape{.rtt = 9ms, .loss = 0.01, .bits_per_second = 50e6}));
}

TEST_F(ExperimentFile, SweepsMultiplyUnlessALaterValueReplacesOne) {
  const std::string text = "[sweep]\nbrowsers = [2, 3]\nwan.rtt = ['1ms', '2ms']";
  std::vector<std::pair<int, long>> seen;
  for (const Point& point : read(text).points) {
    if (point.series == "content-blind")
      seen.emplace_back(point.settings.browsers, point.settings.links.at("wan1").rtt.count());
  }
  EXPECT_EQ(seen, (decltype(seen){{2, 1000}, {2, 2000}, {3, 1000}, {3, 2000}}));
  EXPECT_EQ(read(text, {.assignments = {"browsers=9"}}).points.back().setting, 1);
}

TEST_F(ExperimentFile, OneValueNarrowsASweepSoThatItsFigureStays) {
  const std::string text =
      "[sweep]\nwan.rtt = ['1ms', '2ms']\n[scales.smoke]\nwan.rtt = '40ms'\n"
      "[[figures]]\nname = 'distance'\ntitle = 'Distance'\nx = 'wan.rtt'\ny = 'mean_ms'";
  for (const Choices& choices : {Choices{"smoke"}, Choices{"quick", {"wan.rtt=40ms"}}}) {
    const Experiment experiment = read(text, choices);
    EXPECT_EQ(experiment.figures.size(), 1);
    ASSERT_EQ(experiment.points.size(), 2);
    EXPECT_EQ(experiment.points[0].settings.links.at("wan1").rtt, 40ms);
    EXPECT_EQ(experiment.points[0].swept.at(0).second.string(), "40ms");
  }
}

TEST_F(ExperimentFile, AProfileIsFoundBesideTheFileAndSetsOnlyHardware) {
  replace_file(scratch_.folder() / "slow.toml", "edge.cpu = 0.02");
  EXPECT_EQ(read("profile = 'slow.toml'").common().roles.at("edge").cpu, 0.02);
  replace_file(scratch_.folder() / "slow.toml", "\npool = 2");
  EXPECT_THAT(refusal([&] { read("profile = 'slow.toml'"); }), HasSubstr("slow.toml:2: pool: unknown key"));
}

TEST_F(ExperimentFile, AMistakeIsRefusedWithItsLineAndTheRemedy) {
  const std::string claim = "[[claims]]\nid = 'A'\npaper = ''\n[[claims.tests]]\nof = 'content-blind'\n";
  expect_refusals({
      {"browsres = 3", 2, "did you mean 'browsers'"},
      {"[wan]\nrttt = '1ms'", 3, "did you mean 'wan.rtt'"},
      {"[wann]", 2, "unknown key 'wann'"},
      {"[scales.paper]\nwarmpu = '1s'", 3, "did you mean 'warmup'"},
      {"[scales.smoek]", 2, "did you mean 'smoke'"},
      {"wan.rtt = 100", 2, "has no unit"},
      {"wan.rate = '50MB'", 2, "unknown unit"},
      {"wan.loss = '120%'", 2, "100%"},
      {"wan.loss = 0.1", 2, "write it like 0.5%"},
      {"wan.jitter = '51ms'", 2, "within half"},
      {"wan2.rtt = '1ms'", 2, "no such link"},
      {"measure = '0s'", 2, "from 1s to 24h"},
      {"edge.cpu = nan", 2, "expected a number"},
      {"edges = 101", 2, "from 1 to 100"},
      {"edges = 3\nbrowsers = 2", 3, "at least as many browsers"},
      {"browsers = [1, 2]", 2, "under [sweep]"},
      {"mix = 'browse'", 2, "did you mean"},
      {"profile = 'paper2006'", 2, "did you mean 'paper-2006'"},
      {"graph = 'absent.toml'", 2, "cannot read"},
      {"format = 2", 2, "use a newer one"},
      {"sweep.browsers = []", 2, "empty"},
      {"sweep.browsers = [4,\n4]", 3, "listed twice"},
      {"sweep.pool = [4,\n0]", 3, "from 1 to 1000"},
      {"sweep.seed = [1, 2]", 2, "outside [sweep]"},
      {"pool = 1\nsweep.pool = [2]", 3, "both set and swept"},
      {"[scales.smoke]\narchitectures = ['content_blind']", 3, "did you mean 'content-blind'"},
      {"[[figures]]\nname = '../x'", 3, "letters, digits"},
      {"[[figures]]\nname = 'f'\ntitle = ''\nx = 'pool'", 5, "unknown swept parameter"},
      {claim + "metric = 'mean'\nabove = 1", 7, "did you mean 'mean_ms'"},
      {claim + "metric = 'mean_ms'", 5, "cannot fail"},
      {claim + "metric = 'mean_ms'\nabove = 2\nbelow = 1", 9, "must exceed"},
      {claim + "metric = 'mean_ms'\nover = ['edge-computin']", 8, "did you mean 'edge-computing'"},
  });
}

TEST_F(ExperimentFile, AMistakeInASeriesACaseOrASimulationIsRefusedWithItsLine) {
  const std::string claim =
      "sweep.pool = [2, 3]\n[[claims]]\nid = 'A'\npaper = ''\n[[claims.tests]]\nabove = 1\n";
  const std::string test = claim + "of = 'content-blind'\nmetric = 'mean_ms'\n";
  expect_refusals({
      {"[series.mine]\ntti = '1s'", 2, "'architecture' is missing"},
      {"[series.'a b']", 2, "letters, digits"},
      {"[series.content-blind]\narchitecture = 'content-aware'", 3, "name of another architecture"},
      {"[series.content-blind]\nbrowsers = 3", 3, "under the same load"},
      {"[series.content-blind]\nwarmup = '1s'", 3, "the same in all runs"},
      {"[series.content-blind]\ntti = 5", 3, "has no unit"},
      {"[series.unused]\narchitecture = 'content-blind'\ntit = '1s'", 4, "did you mean 'tti'"},
      {"[cases.a]\ncase = 'b'", 3, "cannot be chosen here"},
      {"[cases.a]\narchitectures = ['content-blnd']", 3, "did you mean 'content-blind'"},
      {"[cases.a]\narchitectures = ['content-aware']", 1, "no case runs any of these"},
      {"sweep.pool = [2]\n[cases.a]\npool = 3", 4, "also swept"},
      {"sweep.case = ['larg']\n[cases.large]", 2, "did you mean 'large'"},
      {"case = 'a'", 2, "in the file as [cases.a]"},
      {"one_node = true\nedges = 2", 2, "set edges = 1"},
      {"changes = 'templates'\norigin_browsers = 2", 3, "would stay stale"},
      {"sweep.high_watermark = ['90%',\n'60%']", 3, "low_watermark is 70%"},
      {"top_n = 'no'", 2, "true or false"},
      {"[simulate]\nwan = '1ms'", 2, "either 'entries' or 'memory'"},
      {"simulate.entries = [5,\n5]", 3, "listed twice"},
      {"simulate.memory = []", 2, "from 1 to 100 sizes"},
      {claim + "metric = 'simulated_ms'", 8, "add the table [simulate]"},
      {"simulate.entries = [5]\n" + claim + "metric = 'simulated_ms'\nof = 'lur'", 10, "unknown policy"},
      {test + "where.think = '1s'", 10, "unknown swept parameter"},
      {test + "where.pool = 4", 10, "unknown swept value"},
      {test + "against.pool = 2", 10, "in 'where'"},
  });
}

TEST_F(ExperimentFile, ASeriesWinsOverACaseAndThatOverTheRest) {
  const std::string text =
      "pool = 1\n[series.tuned]\narchitecture = 'content-blind'\npool = 3\n"
      "[cases.first]\npool = 2\n[cases.second]\narchitectures = "
      "['tuned']\n[cases.third]\n[scales.smoke.cases.first]\npool = 7";
  const auto plan = [&](const Choices& choices) {
    std::vector<std::string> seen;
    for (const Point& point : read(text, choices).points)
      seen.push_back(
          fmt::format("{} {} {}", point.swept[0].second.string(), point.series, point.settings.pool));
    return seen;
  };
  const std::string both = "architectures=['content-blind', 'tuned']";
  EXPECT_THAT(plan({"quick", {both, "pool=9"}}),
              ElementsAre("first content-blind 2", "first tuned 3", "second tuned 3", "third content-blind 9",
                          "third tuned 3"));
  EXPECT_THAT(plan({"smoke", {both, "sweep.case=['first']"}}),
              ElementsAre("first content-blind 7", "first tuned 3"));
  EXPECT_THAT(read(text, {"quick", {both, "pool=9"}}).notes,
              ElementsAre(HasSubstr("series tuned keeps its own pool = 3"),
                          HasSubstr("case first keeps its own pool = 2")));
  EXPECT_THAT(read(text, {"quick", {both, "pool=9", "sweep.case=['third']"}}).notes,
              ElementsAre(HasSubstr("series tuned")));
  EXPECT_THAT(read(text, {"quick", {both, "pool=9", "case=first"}}).notes,
              ElementsAre(HasSubstr("series tuned"), HasSubstr("case first")));
}

TEST_F(ExperimentFile, TheCommandLineAmendsASimulationAndOnlyTheCasesThatExist) {
  const std::string text = "[simulate]\nentries = [5]\nwan = '9ms'\n[cases.10K]";
  const Simulation resized = *read(text, {.assignments = {"simulate.memory=['1MB']"}}).common().simulation;
  EXPECT_EQ(std::tie(resized.unit, resized.sizes.at(0), resized.wan), std::tuple("bytes", 1'000'000, 9ms));
  EXPECT_THAT(read(text, {.assignments = {"simulate.wan=1ms"}}).common().simulation->sizes, ElementsAre(5));
  EXPECT_EQ(read(text, {.assignments = {"cases.10K.pool=3"}}).common().pool, 3);
  EXPECT_THAT(refusal([&] { read(text, {.assignments = {"cases.10k.pool=3"}}); }),
              HasSubstr("did you mean '10K'"));
}

TEST(ShippedExperiments, KeepTheirClaimsAndTitleOnlyWithTheirOwnWorkloads) {
  const auto figure_4 = [](const std::string& assignment) {
    return read_experiment(shipped, shipped.experiments().find("globecbc-fig4"),
                           {.assignments = {assignment}});
  };
  for (const char* const same : {"workload=rubbos", "wan.rtt=40ms"}) {
    EXPECT_EQ(figure_4(same).claims.size(), 4);
    EXPECT_THAT(figure_4(same).title, HasSubstr("RUBBoS"));
  }
  for (const char* const other :
       {"workload=rubis", "sweep.workload=['rubbos', 'tpcw']", "pgbench=tpcb-like"}) {
    EXPECT_TRUE(figure_4(other).claims.empty());
    EXPECT_THAT(figure_4(other).notes, testing::Contains(HasSubstr("claims are about rubbos")));
  }
  EXPECT_EQ(figure_4("workload=rubis").title, "globecbc-fig4 with rubis");
}

TEST_F(ExperimentFile, ASeriesThatOverrulesASweepIsNoted) {
  EXPECT_THAT(read("sweep.tti = ['1s', '2s']\n[series.content-blind]\ntti = '3s'").notes,
              ElementsAre(HasSubstr("keeps its own tti = 3s")));
}

TEST_F(ExperimentFile, SeveralSettingsOfOneRepeatRunAtOnceAsFarAsTheFileAndTheHostAllow) {
  const auto sizes = [&](int testbeds) {
    const Experiment experiment =
        read(fmt::format("repeats = 2\ntestbeds = {}\nsweep.pool = [1, 2, 3, 4]", testbeds));
    std::vector<std::size_t> found;
    for (const Batch& batch : plan_batches(experiment, SideBySide::on, laptop)) found.push_back(batch.size());
    return found;
  };
  EXPECT_THAT(sizes(5), ElementsAre(4, 4, 4, 4));
  EXPECT_THAT(sizes(100), ElementsAre(6, 2, 6, 2));
}

TEST_F(ExperimentFile, SeriesThatDoNotAllFitTheHostArePackedWithinTheirSetting) {
  const Experiment experiment = read(
      "repeats = 2\norigin.cpu = 0.3\nedge.cpu = 0.3\nscales.quick.architectures = ['edge-computing', "
      "'content-blind', 'content-aware']");
  std::vector<std::size_t> sizes;
  for (const Batch& batch : plan_batches(experiment, SideBySide::as_far_as_they_fit, laptop))
    sizes.push_back(batch.size());
  EXPECT_THAT(sizes, ElementsAre(2, 1, 2, 1));
}

TEST_F(ExperimentFile, SmallSeriesFillTheRoomThatLargeOnesLeave) {
  const Experiment experiment = read(R"(repeats = 1
browsers = 20
scales.quick.architectures = ['edge-computing', 'content-blind', 'large', 'larger']
series.large = { architecture = 'content-blind', edges = 10 }
series.larger = { architecture = 'content-blind', edges = 11 })");
  std::vector<std::string> batches;
  for (const Batch& batch : plan_batches(experiment, SideBySide::as_far_as_they_fit, {2, 64ULL << 30}))
    batches.push_back(describe_batch(batch));
  EXPECT_THAT(batches, ElementsAre("repeat 1: larger, edge-computing", "repeat 1: large, content-blind"));
}

TEST_F(ExperimentFile, AFootprintStandsForTheLimitsOnlyWhereItWasMeasured) {
  const auto sizes = [&](const std::vector<std::string>& assignments, const HostSize& host = laptop) {
    const Experiment experiment = read(
        "repeats = 5\ntestbeds = 100\nsweep.pool = [1, 2, 3]\nfootprint = { cpu = 0.1, memory = '1GiB' }",
        {.assignments = assignments});
    std::vector<std::size_t> found;
    for (const Batch& batch : plan_batches(experiment, SideBySide::as_far_as_they_fit, host))
      found.push_back(batch.size());
    return found;
  };
  EXPECT_THAT(sizes({"seed=3"}), ElementsAre(12, 12, 6));
  EXPECT_THAT(sizes({"footprint.memory=2GiB"}), ElementsAre(6, 6, 6, 6, 6));
  EXPECT_THAT(sizes({"browsers=500"}), ElementsAre(6, 6, 6, 6, 6));
  EXPECT_THAT(sizes({}, {2, 16ULL << 30, false}), ElementsAre(6, 6, 6, 6, 6));
  EXPECT_THAT(sizes({"profile=modern"}), testing::Each(1));
  EXPECT_THAT(sizes({"profile=modern", "footprint.cpu=0.1"}), ElementsAre(12, 12, 6));
}

TEST_F(ExperimentFile, TooManyCombinationsAreRefused) {
  const std::string eleven = " = [11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21]\n";
  EXPECT_THAT(refusal([&] { read("[sweep]\nbrowsers" + eleven + "pool" + eleven + "edge.cpu" + eleven); }),
              HasSubstr("more than 1000 combinations"));
}

TEST_F(ExperimentFile, ACasesExtraRepeatsFollowTheOthersWithSeedsOfTheirOwn) {
  const std::string text = "repeats = 1\nseed = 7\n[cases.noisy]\nextra_repeats = 2\n[cases.calm]";
  const auto order = [&](const std::vector<std::string>& assignments) {
    const Experiment experiment = read(text, {.assignments = assignments});
    std::vector<std::string> found;
    for (const Batch& batch : plan_batches(experiment, SideBySide::on, laptop))
      found.push_back(fmt::format("{} {}", batch[0].point->swept[0].second.string(), batch[0].seed()));
    return found;
  };
  EXPECT_THAT(order({}), ElementsAre("noisy 7", "calm 7", "noisy 8", "noisy 9"));
  EXPECT_THAT(order({"cases.noisy.extra_repeats=0"}), ElementsAre("noisy 7", "calm 7"));
  EXPECT_THAT(refusal([&] { order({"cases.calm.extra_repeats=-1"}); }), HasSubstr("100"));
}

TEST_F(ExperimentFile, OnlyTheFewestBrowsersGetTheExtraRepeatsOfTheLowestLoad) {
  const Experiment experiment =
      read("repeats = 1\nseed = 7\nextra_repeats_at_lowest = 2\nsweep.browsers = [20, 10, 30]");
  std::vector<std::string> found;
  for (const Batch& batch : plan_batches(experiment, SideBySide::on, laptop))
    found.push_back(fmt::format("{} {}", batch[0].settings().browsers, batch[0].seed()));
  EXPECT_THAT(found, ElementsAre("20 7", "10 7", "30 7", "10 8", "10 9"));
}

TEST_F(ExperimentFile, RepeatsAreTheOuterLoopAndArchitecturesShareTheirSeeds) {
  const Experiment experiment = read("repeats = 2\nseed = 7\nsweep.wan.rate = ['1Mbit/s']");
  std::vector<std::string> order;
  for (const Batch& batch : plan_batches(experiment, SideBySide::off, laptop)) {
    ASSERT_EQ(batch.size(), 1);
    order.push_back(batch[0].id + " " + std::to_string(batch[0].seed()));
  }
  EXPECT_THAT(order,
              ElementsAre("001-edge-computing-wan.rate1Mbits-r1 7", "002-content-blind-wan.rate1Mbits-r1 7",
                          "003-edge-computing-wan.rate1Mbits-r2 8", "004-content-blind-wan.rate1Mbits-r2 8"));
  EXPECT_THAT(plan_batches(experiment, SideBySide::on, laptop),
              ElementsAre(testing::SizeIs(2), testing::SizeIs(2)));
}

TEST_F(ExperimentFile, ArchitecturesRunSideBySideOnlyIfAllTheirLimitsFitTheHost) {
  EXPECT_TRUE(fits_side_by_side(read("edges = 3"), laptop));
  EXPECT_FALSE(fits_side_by_side(read("sweep.edge.cpu = [0.1, 0.7]"), laptop));
  EXPECT_FALSE(fits_side_by_side(read("edge.memory = '8GiB'"), laptop));
  EXPECT_FALSE(fits_side_by_side(read("profile = 'modern'"), {64, 1ULL << 40}));
}

TEST(Progress, TimeLeftFollowsWhatTheFinishedBatchesTook) {
  Progress progress{4, 25s};
  const Clock::time_point start{1h};
  progress.begin_batch("first", start);
  EXPECT_EQ(rough_time(progress.time_left(start)), "2 min 00 s");
  progress.begin_batch("second", start + 50s);
  EXPECT_EQ(rough_time(progress.time_left(start + 60s)), "2 min 20 s");
  EXPECT_EQ(rough_time(progress.time_left(start + 1h)), "1 min 40 s");
}

}  // namespace
}  // namespace cbc::lab
