#include <fmt/format.h>

#include <algorithm>
#include <list>
#include <set>

#include "testbed/nodes/process.hpp"
#include "testbed/runner/actions.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/runner/manifest.hpp"
#include "testbed/runner/report.hpp"
#include "testbed/runner/search.hpp"
#include "testbed/runner/services.hpp"
#include "testbed/runner/workload_programs.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

constexpr const char* default_results = "results";

std::vector<Experiment> read_experiments(const Library& library, const RunRequest& request) {
  std::vector<Experiment> experiments;
  std::set<std::string> names;
  for (const std::string& name : request.experiments) {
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

Seconds load_time_of(const Experiment& experiment) {
  return experiment.common().warmup + experiment.common().measure;
}

void print_plan(const Experiment& experiment, const Conditions& conditions) {
  for (const std::string& note : conditions.notes) say("Note: " + note);
  for (const Batch& batch : conditions.batches) say("  " + describe_batch(batch));
  const std::size_t count =
      experiment.common().search ? most_search_runs(ladders_of(experiment)) : conditions.batches.size();
  if (experiment.common().search) say(fmt::format("The search would make at most {} of these runs", count));
  say(fmt::format("{} would take {} plus start-up", experiment.name,
                  rough_time(count * load_time_of(experiment))));
}

// One experiment on its way into its folder.
class Sitting {
 public:
  Sitting(Venue& venue, const Library& library, const Experiment& experiment, const Conditions& conditions,
          const fs::path& out, bool resume)
      : venue_{venue},
        library_{library},
        results_{out / experiment.name, resume},
        manifest_{experiment, conditions, venue.provenance()} {
    if (fs::exists(results_.manifest())) manifest_.require_same_as(results_.manifest());
    for (Batch batch : conditions.batches) {
      finished_ += std::erase_if(batch, [&](const Run& run) { return results_.is_finished(run); });
      if (!batch.empty()) batches_.push_back(std::move(batch));
    }
    if (!experiment.common().search) return;
    ladders_ = ladders_of(experiment);
    batches_ = next_of_search();
  }

  void run() {
    const Experiment& experiment = manifest_.experiment;
    say(fmt::format("{} at scale {} with profile {}, into {}", experiment.name, experiment.scale,
                    experiment.profile, results_.path().string()));
    for (const std::string& note : manifest_.conditions.notes) say("Note: " + note);
    if (finished_ > 0) say(fmt::format("Keeping {} finished runs", finished_));
    try {
      if (!batches_.empty()) measure();
    } catch (const SetupError&) {
      report_what_there_is();
      throw;
    }
    write_reports(venue_.scratch(), library_, results_.path());
  }

 private:
  void measure() {
    const Experiment& experiment = manifest_.experiment;
    // First, so that a dump that does not load leaves the folder empty.
    venue_.load_data(experiment);
    calibrate_links();
    finished_ > 0 ? manifest_.add_to(results_.manifest()) : manifest_.write(results_.manifest());
    Progress progress{ladders_.empty() ? batches_.size() : most_search_runs(ladders_) - finished_,
                      load_time_of(experiment)};
    const Sheet sheet{results_, progress, calibration_problems()};
    while (!batches_.empty()) {
      for (const Batch& batch : batches_) {
        progress.begin_batch(describe_batch(batch), Clock::now());
        venue_.run(manifest_.conditions, sheet, batch);
        has_new_runs_ = true;
      }
      batches_ = next_of_search();
    }
    say("Analysing");
  }

  std::vector<Batch> next_of_search() const {
    std::vector<Batch> batches;
    for (const Run& run :
         next_in_search(ladders_, [&](const Run& one) { return results_.has_met_bound(one); }))
      batches.push_back({run});
    return batches;
  }

  void report_what_there_is() {
    try {
      if (has_new_runs_) write_reports(venue_.scratch(), library_, results_.path());
    } catch (const SetupError& error) {
      say(error.what());
    }
  }

  // Each link once for each shape that it takes in the experiment.
  void calibrate_links() {
    say("Calibrating the links");
    std::vector<Calibration>& results = manifest_.links;
    for (const Point& point : manifest_.experiment.points) {
      Topology links = topology_of(point.settings);
      std::erase_if(links, [&](const Link& link) {
        return std::any_of(results.begin(), results.end(), [&](auto& done) { return done.link == link; });
      });
      if (links.empty()) continue;
      const auto more = venue_.calibrate(manifest_.conditions, point.settings, links);
      results.insert(results.end(), more.begin(), more.end());
    }
  }

  // The manifest's own links speak for the first sitting only.
  std::vector<std::string> calibration_problems() const {
    std::vector<std::string> problems;
    for (const Calibration& result : manifest_.links) {
      if (finished_ == 0 || result.misses().empty()) continue;
      problems.push_back(fmt::format("On resuming, {} missed its calibration: {}.", result.link.name,
                                     fmt::join(result.misses(), "; ")));
    }
    return problems;
  }

  Venue& venue_;
  const Library& library_;
  ResultsFolder results_;
  Manifest manifest_;
  std::vector<Batch> batches_;
  std::vector<Ladder> ladders_;  // of a search
  std::size_t finished_ = 0;     // before this sitting
  bool has_new_runs_ = false;
};

fs::path output_folder(const RunRequest& request, const Experiment& first) {
  if (!request.out.empty()) return request.out;
  return request.resume ? latest_output_folder(default_results, first.name)
                        : new_output_folder(default_results);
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
  for (const Experiment& experiment : experiments) {
    conditions.push_back(venue->settle(experiment));
    if (request.dry_run) print_plan(experiment, conditions.back());
  }
  if (request.dry_run) return;
  const fs::path out = output_folder(request, experiments.front());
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
}

}  // namespace cbc::lab
