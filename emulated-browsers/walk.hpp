#pragma once

#include <vector>

#include "emulated-browsers/graph.hpp"
#include "emulated-browsers/random.hpp"

namespace cbc::browsers {

inline constexpr int longest_session = 1000;

enum class Outcome { page, nothing_found, failure };

// One browser's way through a graph. Each state that it stands on is one request.
class Walk {
 public:
  Walk(const Graph& graph, Random random) : graph_{&graph}, random_{random} { go_home(); }

  StateId state() const { return state_; }
  bool starts_session() const { return requests_ == 1; }

  // Moves on, given what came of the current state's request.
  void advance(Outcome outcome);
  // Puts a page where sessions start in the current state's place, within the same session.
  void go_home();

 private:
  void draw();
  void enter(StateId next);
  void go_back();
  void end_session();

  const Graph* graph_;
  Random random_;
  StateId state_ = home_state;
  std::vector<StateId> history_;
  int requests_ = 1;
};

}  // namespace cbc::browsers
