#include "testbed/runner/search.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <fstream>

#include "emulated-browsers/request_log.hpp"
#include "support/system.hpp"
#include "support/units.hpp"

namespace cbc::lab {
namespace {

constexpr std::size_t most_rungs = 200;

}  // namespace

SearchRequest read_search(const std::vector<TomlValue>& tables) {
  Values given;
  for (const TomlValue& table : tables) {
    table.allow_only({"bound", "percentile", "from", "to", "step"});
    for (const auto& [key, value] : table.entries()) given.insert_or_assign(key, value);
  }
  const auto needed = [&](const char* key) {
    return given.contains(key) ? given.at(key) : tables.front().at(key);
  };
  SearchRequest request{{needed("bound").parsed(parse_duration),
                         given.contains("percentile") ? given.at("percentile").number(1, 100) : 95}};
  const double from = needed("from").number(least_rate, most_rate), to = needed("to").number(from, most_rate);
  const double step = given.contains("step") ? given.at("step").parsed(parse_percentage) : 0.1;
  // To three digits, which are enough to tell steps of 1% apart.
  for (double rate = from; rate < to; rate = std::stod(fmt::format("{:.3g}", rate * (1 + step)))) {
    request.rates.push_back(rate);
    if (step < 0.01 || request.rates.size() == most_rungs)
      tables.back().fail(fmt::format("write a step of 1% or more, which gives at most {} rates", most_rungs));
  }
  request.rates.push_back(to);
  return request;
}

bool meets_bound(const std::filesystem::path& requests, const LatencyBound& bound) {
  const auto column = [](std::string_view name) { return column_in(browsers::requests_header, name); };
  const std::size_t phase = column("phase"), status = column("status"), latency = column("latency_us");
  std::ifstream file{requests};
  double all = 0, in_time = 0;
  for (std::string line; std::getline(file, line);) {
    const auto cells = cells_of(line);
    if (cells.size() <= latency || cells[phase] != "measure") continue;
    ++all;
    in_time += cells[status].find_first_of("23") == 0 && std::stoll(cells[latency]) <= bound.latency.count();
  }
  return all > 0 && 100 * in_time >= bound.percentile * all;
}

std::vector<Ladder> ladders_of(const Experiment& experiment) {
  std::map<std::string, std::size_t> places;
  std::vector<Ladder> ladders;
  for (const Run& run : plan_runs(experiment)) {
    std::string key = fmt::format("{} {}", run.repeat, run.point->series);
    for (const auto& [name, value] : run.point->swept)
      key += name == "rate" ? "" : '\n' + value.scalar_text();
    if (places.try_emplace(key, ladders.size()).second) ladders.emplace_back();
    ladders[places[key]].push_back(run);
  }
  return ladders;
}

std::vector<Run> next_in_search(const std::vector<Ladder>& ladders, const Verdicts& verdict_of) {
  std::vector<Run> next;
  for (const Ladder& ladder : ladders) {
    if (!next.empty() && ladder.front().repeat != next.front().repeat) break;
    for (std::size_t low = 0, high = ladder.size(); low < high;) {
      const std::size_t middle = (low + high) / 2;
      const auto has_met = verdict_of(ladder[middle]);
      if (!has_met) {
        next.push_back(ladder[middle]);
        break;
      }
      *has_met ? low = middle + 1 : high = middle;
    }
  }
  return next;
}

std::size_t most_search_runs(const std::vector<Ladder>& ladders) {
  return ladders.size() * std::bit_width(ladders.front().size());
}

}  // namespace cbc::lab
