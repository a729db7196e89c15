#include <fmt/format.h>

#include <algorithm>
#include <list>
#include <set>

#include "testbed/runner/actions.hpp"
#include "testbed/runner/batch.hpp"
#include "testbed/runner/manifest.hpp"
#include "testbed/runner/report.hpp"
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
void check_browsers(Lab& lab, const Experiment& experiment) {
  std::set<std::pair<std::string, std::string>> mixes;
  for (const Point& point : experiment.points) {
    if (!mixes.emplace(point.settings.workload, point.settings.mix).second) continue;
    Launch launch = lab.launch_of(browse_program({.point = &point, .repeat = 1}, 1, {"127.0.0.1", 1}));
    launch.command.insert(launch.command.end(), {"--check", "--out", lab.scratch().new_path("unused")});
    run_to_end(lab.scratch(), launch);
  }
}

Seconds load_time_of(const Experiment& experiment) {
  return experiment.common().warmup + experiment.common().measure;
}

void print_plan(const Experiment& experiment, const Conditions& conditions) {
  for (const std::string& note : conditions.notes) say("Note: " + note);
  for (const Batch& batch : conditions.batches) say("  " + describe_batch(batch));
  say(fmt::format("{} would take {} plus start-up", experiment.name,
                  rough_time(conditions.batches.size() * load_time_of(experiment))));
}

// One experiment on its way into its folder.
class Sitting {
 public:
  Sitting(Lab& lab, const Library& library, const Experiment& experiment, const Conditions& conditions,
          const fs::path& out, bool resume)
      : lab_{lab},
        library_{library},
        results_{out / experiment.name, resume},
        manifest_{experiment, conditions, find_provenance(lab, library)} {
    if (fs::exists(results_.manifest())) manifest_.require_same_as(results_.manifest());
    for (Batch batch : conditions.batches) {
      finished_ += std::erase_if(batch, [&](const Run& run) { return results_.is_finished(run); });
      if (!batch.empty()) batches_.push_back(std::move(batch));
    }
  }

  void run() {
    const Experiment& experiment = manifest_.experiment;
    say(fmt::format("{} at scale {} with profile {}, into {}", experiment.name, experiment.scale,
                    experiment.profile, results_.path().string()));
    for (const std::string& note : manifest_.conditions.notes) say("Note: " + note);
    if (finished_ > 0) say(fmt::format("Keeping {} finished runs", finished_));
    if (!batches_.empty()) measure();
    write_reports(lab_.scratch(), library_, results_.path());
  }

 private:
  void measure() {
    const Experiment& experiment = manifest_.experiment;
    const Backend& backend = manifest_.conditions.backend;
    say("Calibrating the links");
    manifest_.links = calibrate_links(lab_.scratch(), backend, experiment);
    finished_ > 0 ? manifest_.add_to(results_.manifest()) : manifest_.write(results_.manifest());
    const LoadedData data = load_data();
    Progress progress{batches_.size(), load_time_of(experiment)};
    const Bench bench{lab_, backend, data, results_, progress, calibration_problems()};
    for (const Batch& batch : batches_) {
      progress.begin_batch(describe_batch(batch), Clock::now());
      run_batch(bench, batch);
    }
    say("Analysing");
  }

  LoadedData load_data() {
    LoadedData loaded;
    for (const Point& point : manifest_.experiment.points) {
      const Settings& settings = point.settings;
      if (loaded.contains({settings.workload, settings.data})) continue;
      say(fmt::format("Loading the {} data of {}", settings.data, settings.workload));
      loaded.emplace(std::pair{settings.workload, settings.data}, lab_.load_data(settings));
    }
    return loaded;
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

  Lab& lab_;
  const Library& library_;
  ResultsFolder results_;
  Manifest manifest_;
  std::vector<Batch> batches_;
  std::size_t finished_ = 0;
};

fs::path output_folder(const RunRequest& request, const Experiment& first) {
  if (!request.out.empty()) return request.out;
  return request.resume ? latest_output_folder(default_results, first.name)
                        : new_output_folder(default_results);
}

}  // namespace

void run_experiments(const Library& library, const RunRequest& request) {
  const std::vector<Experiment> experiments = read_experiments(library, request);
  Lab lab;
  std::vector<Conditions> conditions;
  for (const Experiment& experiment : experiments) {
    check_browsers(lab, experiment);
    conditions.push_back(settle_conditions(lab, experiment, request.backend, request.side_by_side));
    if (request.dry_run) print_plan(experiment, conditions.back());
  }
  if (request.dry_run) return;
  const fs::path out = output_folder(request, experiments.front());
  std::list<Sitting> sittings;
  for (std::size_t i = 0; i < experiments.size(); ++i) {
    sittings.emplace_back(lab, library, experiments[i], conditions[i], out, request.resume);
  }
  try {
    for (Sitting& sitting : sittings) sitting.run();
  } catch (...) {
    say(fmt::format("Finished runs are kept. To go on, repeat the command with: --out '{}' --resume",
                    out.string()));
    throw;
  }
}

}  // namespace cbc::lab
