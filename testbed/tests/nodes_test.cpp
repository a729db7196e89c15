#include <gmock/gmock.h>

#include "support/cgroup_mounts.hpp"
#include "support/system.hpp"
#include "support/tests/refusal.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/nodes/node.hpp"

namespace cbc::lab {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

Launch shell(const std::string& script) { return {.command = {"/bin/sh", "-c", script}}; }

const char* const busy_loop = "while :; do :; done";

// The limit only stops a hang.
template <typename Condition>
bool comes_true(Condition condition) {
  for (const auto deadline = Clock::now() + 60s; !condition(); pause_briefly()) {
    if (Clock::now() > deadline) return false;
  }
  return true;
}

bool is_alive(pid_t id) {
  const std::string status = contents_of("/proc/" + std::to_string(id) + "/status");
  return !status.empty() && status.find("zombie") == std::string::npos;
}

TEST(Process, ArgumentsReachTheProgramUnchanged) {
  Scratch scratch;
  EXPECT_EQ(run_to_end(scratch, {.command = {"/bin/echo", "a  b", "$HOME;*"}}), "a  b $HOME;*\n");
}

TEST(Process, AFailureQuotesTheStatusAndTheLog) {
  Scratch scratch;
  EXPECT_EQ(refusal([&] { run_to_end(scratch, shell("echo why >&2; exit 3")); }),
            "sh exited with status 3: why");
  EXPECT_THAT(refusal([&] { run_to_end(scratch, {.command = {"/no/such"}}); }),
              HasSubstr("cannot run /no/such: No such file"));
}

TEST(Process, TheUsersLibpqSettingsAreNotPassedOn) {
  Scratch scratch;
  setenv("PGOPTIONS", "-c work_mem=64kB", 1);
  Launch launch = shell("echo $PGOPTIONS/$PGPASSWORD");
  launch.environment = {"PGPASSWORD=ours"};
  EXPECT_EQ(run_to_end(scratch, launch), "/ours\n");
  unsetenv("PGOPTIONS");
}

TEST(Scratch, EndsAGrandchildThatLeftItsParentAndRemovesTheFolder) {
  std::optional<Scratch> scratch{std::in_place};
  const auto folder = scratch->folder();
  const pid_t stray = std::stoi(run_to_end(*scratch, shell("setsid sleep 100 & echo $!")));
  ASSERT_TRUE(is_alive(stray));
  scratch.reset();
  EXPECT_TRUE(comes_true([&] { return !is_alive(stray); }));
  EXPECT_FALSE(std::filesystem::exists(folder));
}

TEST(Scratch, LeavesALivingLabAlone) {
  Scratch first;
  Process process{first, shell("exec sleep 100")};
  { const Scratch second; }
  EXPECT_TRUE(process.running());
  EXPECT_TRUE(std::filesystem::exists(first.folder()));
}

TEST(Node, WithoutACgroupCountsItsChildrensTimeAndClaimsNoQuota) {
  const Scratch scratch;
  Node node{scratch, nullptr, std::nullopt, {.cpu = 0.1}};
  node.start(shell("(while kill -0 $$ 2>/dev/null; do :; done) & wait"));
  EXPECT_TRUE(comes_true([&] { return node.usage().cpu_s >= 0.1; }));
  EXPECT_EQ(node.cpu_quota(), std::nullopt);
}

class InCgroup : public testing::Test {
 protected:
  void SetUp() override {
    const std::string reason = refusal([&] { lab_ = create_lab_cgroup(*scratch_); });
    if (reason != "(accepted)") GTEST_SKIP() << reason;
  }

  std::optional<Scratch> scratch_{std::in_place};
  CgroupPlace lab_;
};

TEST_F(InCgroup, TheCpuQuotaHoldsOnceItIsApplied) {
  Node node{*scratch_, nullptr, lab_.child("edge1"), {.cpu = 0.1}};
  node.start(shell(busy_loop));
  ASSERT_TRUE(comes_true([&] { return node.usage().cpu_s > 0.05; }));
  EXPECT_EQ(node.usage().throttled_s, 0);

  node.apply_cpu_quota();
  const auto began = Clock::now();
  const double before = node.usage().cpu_s;
  ASSERT_TRUE(comes_true([&] { return node.usage().cpu_s > before + 0.1; }));
  EXPECT_GT(Clock::now() - began, 700ms);
  EXPECT_GT(node.usage().throttled_s, 0);
}

TEST_F(InCgroup, AQuotaMayBeTooSmallForTheUsualTurn) {
  const CgroupPlace place = lab_.child("edge1");
  Node node{*scratch_, nullptr, place, {.cpu = 0.002}};
  node.apply_cpu_quota();
  EXPECT_EQ(words_of(contents_of(place.quota_file())).at(0), "2000");
}

TEST_F(InCgroup, ANodeKeepsOnePeriodsUnusedQuotaAndCanStillBeFreed) {
  const CgroupPlace place = lab_.child("edge1");
  Node node{*scratch_, nullptr, place, {.cpu = 0.1}};
  if (!std::filesystem::exists(place.burst_file())) GTEST_SKIP() << "this kernel has no CPU burst";
  node.apply_cpu_quota();
  EXPECT_EQ(contents_of(place.burst_file()), "5000\n");
  node.lift_cpu_quota();
  EXPECT_EQ(words_of(contents_of(place.quota_file())).at(0), place.version == 1 ? "-1" : "max");
}

TEST_F(InCgroup, AFavouredNodeOutweighsTheOthers) {
  const Node client{*scratch_, nullptr, lab_.child("client1"), {.is_favoured = true}};
  const Node edge{*scratch_, nullptr, lab_.child("edge1"), {}};
  const auto weight = [&](const char* node) {
    return std::stoi(contents_of(lab_.cpu / node / (lab_.version == 2 ? "cpu.weight" : "cpu.shares")));
  };
  EXPECT_EQ(weight("client1"), 100 * weight("edge1"));
}

TEST_F(InCgroup, AProcessCannotUseMoreThanTheMemoryLimit) {
  if (lab_.memory.empty()) GTEST_SKIP() << "the memory controller is not available beneath this cgroup";
  if (number_after(contents_of("/proc/meminfo"), "SwapTotal:") > 0) GTEST_SKIP() << "it would swap instead";
  const auto can_fill_48_mib = [&](std::uint64_t limit) {
    Node node{*scratch_, nullptr, lab_.child("edge1"), {.memory_bytes = limit}};
    Process& filler = node.start(shell("exec dd if=/dev/zero of=/dev/null bs=48M count=1 status=none"));
    return comes_true([&] { return !filler.running(); }) && filler.succeeded();
  };
  EXPECT_TRUE(can_fill_48_mib(128 << 20));
  EXPECT_FALSE(can_fill_48_mib(16 << 20));
}

TEST_F(InCgroup, TheGroupsGoWithTheLab) {
  lab_.child("forgotten").create();
  scratch_.reset();
  for (const auto& folder : lab_.folders()) EXPECT_FALSE(std::filesystem::exists(folder)) << folder;
}

constexpr std::string_view hybrid_mounts =
    "30 24 0:26 / /sys/fs/cgroup/unified rw shared:10 - cgroup2 cgroup2 rw,nsdelegate\n"
    "31 24 0:27 / /sys/fs/cgroup/cpuset rw shared:11 - cgroup cgroup rw,cpuset\n"
    "32 24 0:28 / /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "33 24 0:29 /docker/1f /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n";

TEST(OwnCgroup, IsFoundInEitherVersionAndInAContainer) {
  const auto find = [](std::string_view controller) {
    return own_cgroup(controller, hybrid_mounts,
                      "5:cpuset:/a\n4:cpu,cpuacct:/b\n3:memory:/docker/1f\n0::/c:d\n");
  };
  EXPECT_EQ(find("cpu"), "/sys/fs/cgroup/cpu,cpuacct/b");
  EXPECT_EQ(find("cpuacct"), "/sys/fs/cgroup/cpu,cpuacct/b");
  EXPECT_EQ(find("memory"), "/sys/fs/cgroup/memory");
  EXPECT_EQ(find(""), "/sys/fs/cgroup/unified/c:d");
  EXPECT_EQ(find("pids"), std::nullopt);
}

TEST(OwnCgroup, IsNeverOutsideWhatIsMounted) {
  EXPECT_EQ(own_cgroup("memory", hybrid_mounts, "3:memory:/docker/other\n"), std::nullopt);
}

}  // namespace
}  // namespace cbc::lab
