#include <fmt/format.h>

#include <algorithm>
#include <list>
#include <set>

#include "testbed/nodes/process.hpp"
#include "testbed/runner/actions.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/runner/report.hpp"
#include "testbed/runner/search.hpp"
#include "testbed/runner/services.hpp"
#include "testbed/runner/sitting.hpp"
#include "testbed/runner/workload_programs.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

constexpr const char* default_results = "results";

std::vector<Experiment> read_experiments(const Library& library, const RunRequest& request) {
  std::vector<Experiment> experiments;
  std::set<std::string> names;
  for (const std::string& name : library.spell_out(request.experiments)) {
    experiments.push_back(read_experiment(library, library.experiments().find(name), request.choices));
    if (names.insert(experiments.back().name).second) continue;
    throw SetupError{fmt::format("two experiments are called {} and would share a folder; rename or drop one",
                                 experiments.back().name)};
  }
  return experiments;
}

// The browsers know best what they accept, such as the probabilities of a graph.
void check_browsers(Scratch& scratch, const Experiment& experiment) {
  const Settings& common = experiment.common();
  if (common.own.has_client()) return;
  if (common.is_own() && (common.own.site_command.empty() || common.graph.empty()))
    throw SetupError{"nothing would load this data; give pgbench, command, or site_command with a graph"};
  std::set<std::pair<std::string, std::string>> mixes;
  for (const Point& point : experiment.points) {
    if (!mixes.emplace(point.settings.workload, point.settings.mix).second) continue;
    Launch launch = launch_of(browse_program({.point = &point, .repeat = 1}, 1,
                                             {.sites = {{1, {"127.0.0.1", 1}}}}, scratch.folder()));
    launch.command.emplace_back("--check");
    run_own_program(scratch, launch);
  }
}

std::size_t most_batches(const Experiment& experiment, const Conditions& conditions) {
  return experiment.common().search ? most_search_runs(ladders_of(experiment)) : conditions.batches.size();
}

Seconds most_load_time(const Experiment& experiment, const Conditions& conditions) {
  return load_time_of(conditions.batches) / conditions.batches.size() * most_batches(experiment, conditions);
}

void print_plan(const Experiment& experiment, const Conditions& conditions) {
  for (const std::string& note : conditions.notes) say("Note: " + note);
  for (const Batch& batch : conditions.batches) say("  " + describe_batch(batch));
  const std::size_t count = most_batches(experiment, conditions);
  if (experiment.common().search) say(fmt::format("The search would make at most {} of these runs", count));
  say(fmt::format("{} would take {} plus start-up", experiment.name,
                  rough_time(most_load_time(experiment, conditions))));
}

fs::path output_folder(const RunRequest& request, const std::vector<Experiment>& experiments) {
  if (!request.out.empty()) return request.out;
  if (!request.resume) return new_output_folder(default_results);
  std::vector<std::string> names(experiments.size());
  std::transform(experiments.begin(), experiments.end(), names.begin(), std::mem_fn(&Experiment::name));
  return latest_output_folder(default_results, names);
}

}  // namespace

void run_experiments(const Library& library, const RunRequest& request,
                     const std::function<std::unique_ptr<Venue>()>& open_venue) {
  const std::vector<Experiment> experiments = read_experiments(library, request);
  const std::unique_ptr<Venue> venue = open_venue();
  require_analysis(venue->scratch());
  for (const Experiment& experiment : experiments) {
    check_browsers(venue->scratch(), experiment);
    venue->admit(experiment);
  }
  std::vector<Conditions> conditions;
  Seconds in_all{0};
  for (const Experiment& experiment : experiments) {
    conditions.push_back(venue->settle(experiment));
    if (request.dry_run) print_plan(experiment, conditions.back());
    in_all += most_load_time(experiment, conditions.back());
  }
  if (experiments.size() > 1)
    say(fmt::format("The {} experiments take {} in all, plus start-up", experiments.size(),
                    rough_time(in_all)));
  if (request.dry_run) return;
  const fs::path out = output_folder(request, experiments);
  std::list<Sitting> sittings;
  for (std::size_t i = 0; i < experiments.size(); ++i) {
    sittings.emplace_back(*venue, library, experiments[i], conditions[i], out, request.resume);
  }
  const std::string advice = fmt::format(
      "Finished runs are kept. To go on, repeat the command with: --out '{}' --resume", out.string());
  try {
    for (Sitting& sitting : sittings) sitting.run();
  } catch (const SetupError&) {
    // Data that does not load leaves nothing to resume.
    if (fs::exists(out / experiments.front().name / "manifest.json")) say(advice);
    throw;
  } catch (...) {
    say(advice);
    throw;
  }
  write_overview(venue->scratch(), library, out);
}

}  // namespace cbc::lab
