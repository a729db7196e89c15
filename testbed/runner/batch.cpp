#include "testbed/runner/batch.hpp"

#include <algorithm>
#include <list>
#include <thread>

#include "testbed/runner/recorder.hpp"
#include "testbed/runner/testbed.hpp"

namespace cbc::lab {

using namespace std::chrono_literals;

namespace {

// For each browser process to load its graph before the common start.
constexpr auto lead_time = 400ms;
constexpr auto lead_time_per_process = 60ms;

struct LiveRun {
  LiveRun(const Bench& bench, const Run& planned, const std::filesystem::path& folder)
      : run{planned},
        testbed{bench.lab, bench.backend, bench.data.at(planned.settings().data_set()), planned,
                folder / "logs"},
        recorder{planned, folder} {}

  const Run& run;
  Testbed testbed;
  Recorder recorder;
};

using LiveRuns = std::list<LiveRun>;

void start_services(LiveRuns& runs) {
  for (std::size_t ready = 0; ready < runs.size(); pause_briefly()) {
    ready =
        std::count_if(runs.begin(), runs.end(), [](LiveRun& live) { return live.testbed.advance_start(); });
  }
}

Phases phases_of(const LiveRuns& runs) {
  const Settings& common = runs.front().run.settings();
  Phases phases{.warmup = common.warmup, .measure = common.measure, .time_scale = common.time_scale};
  for (const LiveRun& live : runs) {
    phases.timeout = std::max(phases.timeout, live.run.settings().timeout);
    phases.has_proxy = phases.has_proxy || !live.testbed.deployment().counter_files.empty();
  }
  return phases;
}

std::optional<std::string> watch_all(LiveRuns& runs, const Progress& progress, Clock::time_point start) {
  const Phases phases = phases_of(runs);
  const auto is_browsing = [&] {
    return std::any_of(runs.begin(), runs.end(), [](LiveRun& live) { return live.testbed.browsing(); });
  };
  const auto apply_cpu_quotas = [&] {
    for (LiveRun& live : runs) live.testbed.apply_cpu_quotas();
  };
  const auto sample = [&](Seconds time) {
    for (LiveRun& live : runs) live.recorder.add(live.testbed.sample(Clock::now() - start));
    progress.show_status(phases.name_at(time), Clock::now());
  };
  const auto apply_faults = [&] {
    auto next = Clock::time_point::max();
    const auto time = std::chrono::duration_cast<std::chrono::microseconds>(Clock::now() - start);
    for (LiveRun& live : runs) {
      if (const auto change = live.testbed.apply_faults(time)) next = std::min(next, start + *change);
    }
    return next;
  };
  return watch(phases, start, {is_browsing, apply_cpu_quotas, sample, apply_faults});
}

// Ending a testbed is mostly waiting: for its processes, and for the kernel to let go of its devices.
void end_together(LiveRuns& runs) {
  std::vector<std::jthread> endings;
  while (!runs.empty()) {
    LiveRuns one;
    one.splice(one.end(), runs, runs.begin());
    endings.emplace_back([one = std::move(one)]() mutable { one.clear(); });
  }
}

}  // namespace

void run_batch(const Bench& bench, const Sheet& sheet, const Batch& batch) {
  sheet.progress.show_status("starting the services", Clock::now());
  LiveRuns runs;
  for (const Run& run : batch) runs.emplace_back(bench, run, sheet.results.fresh_run_folder(run));
  start_services(runs);

  auto lead = lead_time;
  for (const LiveRun& live : runs)
    lead += lead_time_per_process * std::ssize(live.testbed.deployment().sites);
  const auto start = Clock::now() + lead;
  const auto start_by_calendar = std::chrono::system_clock::now() + lead;
  for (LiveRun& live : runs) live.testbed.start_browsers(start_by_calendar);

  const auto standstill = watch_all(runs, sheet.progress, start);
  for (LiveRun& live : runs) {
    Remains remains{live.testbed.deployment(), live.testbed.folder(), sheet.problems};
    if (standstill) remains.problems.push_back(*standstill);
    for (const std::string& problem : live.testbed.inspect()) remains.problems.push_back(problem);
    for (int edge = 1; edge <= live.run.settings().edges; ++edge) remains.starts[edge] = start_by_calendar;
    live.recorder.finish(bench.lab.scratch(), remains);
  }
  end_together(runs);
}

}  // namespace cbc::lab
