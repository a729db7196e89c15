#include "emulated-browsers/crowd.hpp"

#include <algorithm>

#include "emulated-browsers/named.hpp"

namespace cbc::browsers {

Crowd::Crowd(CrowdOptions options)
    : options_{std::move(options)}, workload_{find_workload(options_.workload)} {
  const auto& sizes = workload_.data_sizes;
  if (std::find(sizes.begin(), sizes.end(), options_.data) == sizes.end()) {
    throw SetupError{unknown_name("data size", options_.data, sizes)};
  }
  if (options_.graph.empty()) {
    const auto& mixes = workload_.mixes;
    const Mix& mix = options_.mix.empty() ? mixes.front() : find_named(mixes, "mix", options_.mix);
    const auto folder = options_.data_root / "emulated-browsers" / workload_.name;
    options_.graph = folder / mix.graph;
    habits_ = mix.habits;
    if (!mix.author_graph.empty()) options_.author_graph = folder / mix.author_graph;
  }
  graph_ = read_graph(options_.graph, workload_.interactions);
  if (!options_.author_graph.empty()) {
    author_graph_ = read_graph(options_.author_graph, workload_.interactions);
  }
}

Browser Crowd::browser(int number) const {
  // One of every ten in a row, so that the share of authors holds at low loads too.
  constexpr std::size_t browsers_per_author = 10;
  const std::size_t authors_place = Random{options_.seed}.below(browsers_per_author);
  const bool is_author = author_graph_ && number % browsers_per_author == authors_place;
  const Graph& graph = is_author ? *author_graph_ : graph_;
  const Random own = Random{options_.seed}.stream(number);
  return {graph, workload_.make_visitor(graph, options_.data, habits_, own.stream(0)), options_.think,
          own.stream(1)};
}

}  // namespace cbc::browsers
