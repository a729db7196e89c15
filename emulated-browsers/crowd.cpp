#include "emulated-browsers/crowd.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "emulated-browsers/own/visitor.hpp"
#include "support/named.hpp"

namespace cbc::browsers {

std::vector<std::string> Crowd::workload_names() {
  std::vector<std::string> names = names_in(built_in_workloads());
  names.emplace_back(own::workload_name);
  return names;
}

Crowd::Crowd(CrowdOptions options) : options_{std::move(options)} {
  require_among("workload", options_.workload, workload_names());
  if (options_.workload != own::workload_name) choose_built_in();
  if (options_.graph.empty()) throw SetupError{"a site of your own needs a graph; add --graph FILE"};
  const auto interactions = workload_ ? workload_->interactions : std::vector<std::string>{};
  graph_ = read_graph(options_.graph, interactions);
  if (!options_.author_graph.empty()) author_graph_ = read_graph(options_.author_graph, interactions);
}

void Crowd::choose_built_in() {
  workload_ = &find_workload(options_.workload);
  const auto& sizes = workload_->data_sizes;
  if (options_.data.empty()) {
    throw SetupError{
        fmt::format("the browsers must know the size that the site was loaded with; add --data {}",
                    fmt::join(sizes, "|"))};
  }
  require_among("data size", options_.data, sizes);
  if (!options_.graph.empty()) return;
  const auto& mixes = workload_->mixes;
  const Mix& mix = options_.mix.empty() ? mixes.front() : find_named(mixes, "mix", options_.mix);
  const auto folder = options_.data_root / "emulated-browsers" / workload_->name;
  options_.graph = folder / mix.graph;
  habits_ = mix.habits;
  if (!mix.author_graph.empty()) options_.author_graph = folder / mix.author_graph;
}

Browser Crowd::browser(int number) const {
  // One of every ten in a row, so that the share of authors holds at low loads too.
  constexpr std::size_t browsers_per_author = 10;
  const std::size_t authors_place = Random{options_.seed}.below(browsers_per_author);
  const bool is_author = author_graph_ && number % browsers_per_author == authors_place;
  const Graph& graph = is_author ? *author_graph_ : graph_;
  const Random random = Random{options_.seed}.stream(number);
  auto visitor = workload_ ? workload_->make_visitor(graph, options_.data, habits_, random.stream(0))
                           : own::make_visitor(graph, options_.site, random.stream(0));
  return {graph, std::move(visitor), options_.think, random.stream(1)};
}

}  // namespace cbc::browsers
