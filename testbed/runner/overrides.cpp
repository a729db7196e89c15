#include "testbed/runner/overrides.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbc::lab {
namespace {

std::set<std::string> cases_of(const Experiment& experiment) {
  std::set<std::string> names;
  for (const Values& setting : experiment.parameters.points()) {
    if (setting.contains("case")) names.insert(setting.at("case").string());
  }
  return names;
}

// Silence would let a user believe that the command line, or a sweep, had its way.
std::vector<std::string> overruled(const Experiment& experiment, std::set<std::string> parameters) {
  for (const Sweep& sweep : experiment.parameters.sweeps()) parameters.insert(sweep.parameter);
  std::vector<std::string> notes;
  const auto check = [&](std::string_view kind, const auto& variant) {
    for (const auto& [name, value] : variant.own) {
      if (!parameters.contains(name)) continue;
      notes.push_back(
          fmt::format("The {} {} keeps its own {} = {}, whatever a sweep or the command line says.", kind,
                      variant.name, name, value.scalar_text()));
    }
  };
  for (const std::string& name : experiment.architectures) check("series", experiment.variants.series(name));
  const std::set<std::string> run = cases_of(experiment);
  for (const Case& one : experiment.variants.cases()) {
    if (run.contains(one.name)) check("case", one);
  }
  return notes;
}

// A footprint was measured for the file's own runs, and says nothing of others.
void drop_outdated_footprint(Experiment& experiment, const std::set<std::string>& assigned) {
  if (!experiment.common().footprint.cores || assigned.contains("footprint.cpu") ||
      std::all_of(assigned.begin(), assigned.end(), shapes_only_the_plan))
    return;
  for (Point& point : experiment.points) point.settings.footprint = {};
  experiment.notes.emplace_back(
      "The command line changes the runs, so the nodes' limits and not the file's footprint decide how many "
      "share the host.");
}

void note_time_scale(Experiment& experiment) {
  std::set<double> scales;
  for (const Point& point : experiment.points) scales.insert(point.settings.time_scale);
  if (scales == std::set{1.0}) return;
  experiment.notes.push_back(fmt::format(
      "With time_scale = {:g}, one second of the host stands for that many of the experiment. All "
      "results are in the experiment's own time.",
      fmt::join(scales, " or ")));
}

std::set<std::string> workloads_of(const Experiment& experiment) {
  std::set<std::string> names;
  for (const Point& point : experiment.points) names.insert(point.settings.workload);
  return names;
}

// Another site can neither bear out nor refute what a paper says of its own.
void drop_foreign_claims(Experiment& experiment, const Experiment& as_written) {
  const std::set<std::string> meant = workloads_of(as_written), run = workloads_of(experiment);
  if (experiment.claims.empty() || std::includes(meant.begin(), meant.end(), run.begin(), run.end())) return;
  experiment.claims.clear();
  experiment.title = fmt::format("{} with {}", experiment.name, fmt::join(run, " and "));
  experiment.notes.push_back(
      fmt::format("The file's claims are about {}, so they are not judged.", fmt::join(meant, " and ")));
}

}  // namespace

void heed_overrides(Experiment& experiment, const Experiment& as_written,
                    const std::set<std::string>& assigned) {
  experiment.notes = overruled(experiment, assigned);
  note_time_scale(experiment);
  drop_outdated_footprint(experiment, assigned);
  drop_foreign_claims(experiment, as_written);
}

}  // namespace cbc::lab
