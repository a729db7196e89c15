#include "emulated-browsers/learning/learn.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "emulated-browsers/learning/kinds.hpp"
#include "emulated-browsers/learning/traffic.hpp"
#include "support/text_file.hpp"
#include "support/toml_file.hpp"

namespace cbc::browsers::learning {
namespace {

constexpr std::size_t most_kinds = 60, most_url_bytes = largest_text_file / 2;

using Counts = std::map<std::size_t, std::size_t>;

struct Tally {
  std::string name;
  bool posts = false;
  std::size_t visits = 0, starts = 0, ends = 0;
  std::int64_t seconds_thought = 0;
  Counts next, targets;
};

std::vector<std::pair<std::size_t, std::size_t>> commonest_first(const Counts& counts) {
  std::vector<std::pair<std::size_t, std::size_t>> ordered{counts.begin(), counts.end()};
  std::stable_sort(ordered.begin(), ordered.end(),
                   [](auto one, auto other) { return one.second > other.second; });
  return ordered;
}

// One for each common kind and method, and one for the rest of each method. Returns each visit's state.
std::vector<std::size_t> make_states(const Traffic& traffic, std::vector<Tally>& states) {
  Numbering kinds;
  std::vector<std::size_t> kind_of_target;
  for (const std::string& kind : kinds_of(traffic.targets.texts)) kind_of_target.push_back(kinds(kind));
  const auto key_of = [&](const Visit& visit) { return 2 * kind_of_target[visit.target] + visit.posts; };
  Counts uses, state_of_key;
  for (const Visit& visit : traffic.visits) ++uses[key_of(visit)];
  Numbering names;
  for (const auto& [key, count] : commonest_first(uses)) {
    const bool is_rare = state_of_key.size() >= most_kinds, posts = key % 2 == 1;
    const std::string stem = (is_rare ? "_Other" : name_for(kinds.texts[key / 2])) + (posts ? "Post" : "");
    std::string name = stem;
    for (int twin = 2; !is_rare && names.numbers.contains(name); ++twin)
      name = fmt::format("{}-{}", stem, twin);
    if ((state_of_key[key] = names(name)) == states.size()) states.push_back({name, posts});
  }
  std::vector<std::size_t> of_visits(traffic.visits.size());
  std::transform(traffic.visits.begin(), traffic.visits.end(), of_visits.begin(),
                 [&](const Visit& visit) { return state_of_key[key_of(visit)]; });
  return of_visits;
}

std::vector<Tally> tally(const Traffic& traffic, std::chrono::seconds session_gap) {
  std::vector<Tally> states;
  const std::vector<std::size_t> state_of = make_states(traffic, states);
  bool goes_on = false;
  for (std::size_t i = 0; i < traffic.visits.size(); ++i) {
    const Visit &visit = traffic.visits[i],
                &next = traffic.visits[std::min(i + 1, traffic.visits.size() - 1)];
    Tally& state = states[state_of[i]];
    ++state.visits;
    ++state.targets[visit.target];
    state.starts += !goes_on;
    goes_on = &next != &visit && next.client == visit.client && next.time - visit.time <= session_gap.count();
    state.ends += !goes_on;
    if (!goes_on) continue;
    ++state.next[state_of[i + 1]];
    state.seconds_thought += next.time - visit.time;
  }
  return states;
}

// Returns the visits whose URLs found no room.
std::size_t write_state(std::string& text, const Tally& state, const std::vector<Tally>& states,
                        const Traffic& traffic) {
  const auto share = [&](std::size_t count) { return static_cast<double>(count) / state.visits; };
  text += fmt::format("\n[states.{}]\n", state.name);
  if (state.posts) text += "form = {}  # A log does not show the fields. Fill them in.\n";
  if (const std::size_t pauses = state.visits - state.ends)
    text += fmt::format("think = \"{:.3f}s\"\n", static_cast<double>(state.seconds_thought) / pauses);
  for (const auto& [to, count] : commonest_first(state.next))
    text += fmt::format("next.{} = {:.8f}\n", states[to].name, share(count));
  if (state.ends > 0) text += fmt::format("end = {:.8f}\n", share(state.ends));
  std::size_t unlisted = state.visits;
  const std::size_t full = text.size() + most_url_bytes * state.visits / traffic.visits.size();
  for (const auto& [target, count] : commonest_first(state.targets)) {
    text += fmt::format("url.{} = {}\n", toml_string(traffic.targets.texts[target]), count);
    unlisted -= count;
    if (text.size() > full) break;
  }
  return unlisted;
}

}  // namespace

Lesson learn_graph(const std::vector<std::filesystem::path>& logs, std::chrono::seconds session_gap) {
  const Traffic traffic = read_traffic(logs);
  if (traffic.visits.empty())
    throw SetupError{"no GET or POST for a page succeeded in these logs; give others"};
  const std::vector<Tally> states = tally(traffic, session_gap);
  Lesson lesson{"# Learned from an access log. Each URL's weight is its number of requests.\nformat = 1\n",
                traffic.remarks};
  std::size_t sessions = 0, unlisted = 0;
  std::vector<std::string> posting;
  for (const Tally& state : states) {
    if (state.starts > 0) lesson.graph += fmt::format("start.{} = {}\n", state.name, state.starts);
    if (state.posts) posting.push_back(state.name);
    sessions += state.starts;
  }
  for (const Tally& state : states) unlisted += write_state(lesson.graph, state, states, traffic);
  auto& remarks = lesson.remarks;
  remarks.push_back(
      fmt::format("Pages: {}. Sessions: {}. States: {}.", traffic.visits.size(), sessions, states.size()));
  remarks.push_back(fmt::format("Left out as assets, failures, other methods or the ends of redirects: {}.",
                                traffic.left_out));
  if (sessions > 1 && sessions == traffic.visits.size())
    remarks.emplace_back(
        "Warning: no session has a second page, so the graph has no steps. Sessions cannot be told apart if "
        "the "
        "log gives each request another address or user agent, or if --session-gap is too short.");
  if (unlisted > 0)
    remarks.push_back(
        fmt::format("The rarest URLs, of {} requests, found no room, so caches will hit more often than on "
                    "the real site.",
                    unlisted));
  if (!posting.empty()) remarks.push_back(fmt::format("Fill in the forms of: {}.", fmt::join(posting, ", ")));
  return lesson;
}

}  // namespace cbc::browsers::learning
