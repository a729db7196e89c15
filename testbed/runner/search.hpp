#pragma once

#include <filesystem>
#include <functional>

#include "testbed/runner/plan.hpp"

// The search for the highest rate that meets a latency bound. The plan has a run for each rate of a ladder,
// and the search makes those that halving needs.
namespace cbc::lab {

struct SearchRequest {
  LatencyBound bound;
  std::vector<double> rates;
};

// A later table amends an earlier one. Throws a SetupError that names the place of a wrong value.
SearchRequest read_search(const std::vector<TomlValue>& tables);

// Over the measure phase of a requests.csv. A request that failed is beyond any bound.
bool meets_bound(const std::filesystem::path& requests, const LatencyBound& bound);

// Runs that differ only in their rate, lowest first.
using Ladder = std::vector<Run>;
std::vector<Ladder> ladders_of(const Experiment& experiment);

// Whether a run met the bound; nothing if it has not been made.
using Verdicts = std::function<std::optional<bool>(const Run&)>;

// The next run of each ladder that is not settled, in the earliest repeat that has one.
std::vector<Run> next_in_search(const std::vector<Ladder>& ladders, const Verdicts& verdict_of);
std::size_t most_search_runs(const std::vector<Ladder>& ladders);

}  // namespace cbc::lab
