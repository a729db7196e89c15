#include "testbed/runner/sitting.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "testbed/runner/nodes.hpp"
#include "testbed/runner/report.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

Sitting::Sitting(Venue& venue, const Library& library, const Experiment& experiment,
                 const Conditions& conditions, const fs::path& out, bool resume)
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

void Sitting::run() {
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

void Sitting::measure() {
  const Experiment& experiment = manifest_.experiment;
  // First, so that a dump that does not load leaves the folder empty.
  venue_.load_data(experiment);
  manifest_.provenance.started = time_of_day();
  calibrate_links();
  finished_ > 0 ? manifest_.add_to(results_.manifest()) : manifest_.write(results_.manifest());
  Progress progress{ladders_.empty() ? batches_.size() : most_search_runs(ladders_) - finished_,
                    load_time_of(batches_) / batches_.size()};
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

std::vector<Batch> Sitting::next_of_search() const {
  std::vector<Batch> batches;
  for (const Run& run : next_in_search(ladders_, [&](const Run& one) { return results_.has_met_bound(one); }))
    batches.push_back({run});
  return batches;
}

void Sitting::report_what_there_is() {
  try {
    if (has_new_runs_) write_reports(venue_.scratch(), library_, results_.path());
  } catch (const SetupError& error) {
    say(error.what());
  }
}

// Each link once for each shape that it takes in the experiment.
void Sitting::calibrate_links() {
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
  if (std::all_of(results.begin(), results.end(), [](auto& result) { return result.misses().empty(); }))
    return;
  say("Warning: a link missed its calibration, so every run that follows will be marked invalid.\n"
      "  Press Ctrl-C before one ends, and go on with --resume once the machine is quiet. On a virtual one,\n"
      "  top shows other guests' share as 'st'. If it is quiet already, lower the link's rate or "
      "time_scale.");
}

// The manifest's own links speak for the first sitting only.
std::vector<std::string> Sitting::calibration_problems() const {
  std::vector<std::string> problems;
  for (const Calibration& result : manifest_.links) {
    if (finished_ == 0 || result.misses().empty()) continue;
    problems.push_back(fmt::format("On resuming, {} missed its calibration: {}.", result.link.name,
                                   fmt::join(result.misses(), "; ")));
  }
  return problems;
}

}  // namespace cbc::lab
