#include "testbed/runner/batch.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <list>

#include "testbed/runner/recorder.hpp"

namespace cbc::lab {

using namespace std::chrono_literals;

namespace {

// For each browser process to load its graph before the common start.
constexpr auto lead_time = 400ms;
constexpr auto lead_time_per_process = 60ms;
// A proxy writes its counters once a second, and one row must come after the measure phase.
constexpr auto last_counters_row = 1100ms;
constexpr auto longest_standstill = 2s;
constexpr auto time_to_write_out = 15s;

struct LiveRun {
  LiveRun(const Bench& bench, const Run& planned, const std::filesystem::path& folder)
      : run{planned},
        testbed{bench.lab, bench.backend,
                bench.data.at({planned.settings().workload, planned.settings().data}), planned,
                folder / "logs"},
        recorder{testbed, planned, folder} {}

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

const char* phase_at(const Settings& settings, Seconds time) {
  if (time < settings.warmup) return "warming up";
  return time < settings.warmup + settings.measure ? "measuring" : "awaiting the last requests";
}

// A new PostgreSQL backend's first queries cost several times what later ones do: it plans each statement
// and maps each page for the first time. That is start-up work, and a queue built from it would outlast
// a short warm-up. The second half of the warm-up lets the queues of the steady state form.
bool quotas_are_due(const Settings& settings, Clock::duration time) {
  return time >= std::chrono::floor<std::chrono::seconds>(settings.warmup / 2);
}

void apply_cpu_quotas(LiveRuns& runs) {
  for (LiveRun& live : runs) {
    for (auto& [name, node] : live.testbed.nodes()) node.apply_cpu_quota();
  }
}

// Samples every second until the browsers have ended. Returns the longest wait for a sample.
Seconds watch(LiveRuns& runs, const Progress& progress, Clock::time_point start) {
  const Settings& settings = runs.front().run.settings();
  const auto end = start + settings.warmup + settings.measure;
  std::chrono::microseconds timeout{};
  for (const LiveRun& live : runs) timeout = std::max(timeout, live.run.settings().timeout);
  const bool has_proxy = std::any_of(runs.begin(), runs.end(), [](const LiveRun& live) {
    return !live.testbed.deployment().counter_files.empty();
  });
  const auto is_over = [&] {
    if (Clock::now() < end + (has_proxy ? last_counters_row : 0ms)) return false;
    return Clock::now() > end + timeout + time_to_write_out ||
           std::none_of(runs.begin(), runs.end(), [](LiveRun& live) { return live.testbed.browsing(); });
  };
  Seconds worst_delay{0};
  bool limited = false;
  for (auto due = start; !is_over(); pause_until(std::min(due, Clock::now() + 100ms))) {
    if (Clock::now() < due) continue;
    worst_delay = std::max<Seconds>(worst_delay, Clock::now() - due);
    if (quotas_are_due(settings, due - start) && !std::exchange(limited, true)) apply_cpu_quotas(runs);
    for (LiveRun& live : runs) live.recorder.sample(Clock::now() - start);
    progress.show_status(phase_at(settings, due - start), Clock::now());
    due = start + std::chrono::floor<std::chrono::seconds>(Clock::now() - start) + 1s;
  }
  for (LiveRun& live : runs) live.recorder.sample(Clock::now() - start);
  return worst_delay;
}

}  // namespace

void run_batch(const Bench& bench, const Batch& batch) {
  bench.progress.show_status("starting the services", Clock::now());
  LiveRuns runs;
  for (const Run& run : batch) runs.emplace_back(bench, run, bench.results.fresh_run_folder(run));
  start_services(runs);

  auto lead = lead_time;
  for (const LiveRun& live : runs)
    lead += lead_time_per_process * std::ssize(live.testbed.deployment().sites);
  const auto start = Clock::now() + lead;
  const auto start_by_calendar = std::chrono::system_clock::now() + lead;
  for (LiveRun& live : runs) live.testbed.start_browsers(start_by_calendar);
  pause_until(start);

  std::vector<std::string> problems = bench.problems;
  if (const Seconds delay = watch(runs, bench.progress, start); delay > longest_standstill) {
    problems.push_back(fmt::format("cbc-lab was suspended or starved for {}.", rough_time(delay)));
  }
  for (LiveRun& live : runs) {
    for (const std::string& problem : live.recorder.finish(start_by_calendar, problems)) {
      say(fmt::format("  {} is not valid: {}", live.run.id, problem));
    }
  }
}

}  // namespace cbc::lab
