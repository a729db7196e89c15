#include "testbed/runner/watch.hpp"

#include <fmt/format.h>

#include "testbed/runner/progress.hpp"

namespace cbc::lab {

using namespace std::chrono_literals;

namespace {

// A proxy writes its counters once a second, and one row must come after the measure phase.
constexpr auto last_counters_row = 1100ms;
constexpr auto longest_standstill = 2s;
constexpr auto time_to_write_out = 15s;
constexpr auto long_warmup = 59s;  // A minute, less the rounding of its scaled time.

// A new PostgreSQL backend's first queries cost several times what later ones do: it plans each statement
// and maps each page for the first time. That is start-up work, and a queue built from it would outlast
// a short warm-up. The second half of the warm-up lets the queues of the steady state form. A long
// warm-up has no need of that, and nodes without their quotas would overload the host for half of it.
bool quotas_are_due(const Phases& phases, Clock::duration time) {
  if (phases.warmup * phases.time_scale >= long_warmup) return true;
  return time >= std::chrono::floor<std::chrono::seconds>(phases.warmup / 2);
}

}  // namespace

Sample sample_machine(const Network& network, const Topology& topology, Seconds time) {
  Sample sample{.time = time, .work = network.work(), .host = {usage_of_host(), host_cores()}};
  for (const Link& link : topology) sample.traffic[link.name] = network.traffic(link);
  return sample;
}

const char* Phases::name_at(Seconds time) const {
  if (time < warmup) return "warming up";
  return time < warmup + measure ? "measuring" : "awaiting the last requests";
}

std::chrono::microseconds Phases::longest() const { return warmup + measure + timeout + time_to_write_out; }

std::optional<std::string> watch(const Phases& phases, Clock::time_point start, const Watcher& watcher) {
  const auto end = start + phases.warmup + phases.measure + (phases.has_proxy ? last_counters_row : 0ms);
  const auto is_over = [&] {
    return Clock::now() >= end && (Clock::now() > start + phases.longest() || !watcher.is_browsing());
  };
  pause_until(start);
  Seconds worst_delay{0};
  bool limited = false;
  for (auto due = start; !is_over(); pause_until(std::min({due, watcher.act(), Clock::now() + 100ms}))) {
    if (Clock::now() < due) continue;
    worst_delay = std::max<Seconds>(worst_delay, Clock::now() - due);
    watcher.sample(Clock::now() - start);
    if (quotas_are_due(phases, due - start) && !std::exchange(limited, true)) watcher.apply_cpu_quotas();
    due = start + std::chrono::floor<std::chrono::seconds>(Clock::now() - start) + 1s;
  }
  watcher.sample(Clock::now() - start);
  if (worst_delay <= longest_standstill) return std::nullopt;
  return fmt::format("cbc-lab was suspended or starved for {}.", rough_time(worst_delay));
}

}  // namespace cbc::lab
