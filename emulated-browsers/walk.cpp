#include "emulated-browsers/walk.hpp"

namespace cbc::browsers {

void Walk::advance(Outcome outcome) {
  if (++requests_ > longest_session) return end_session();
  switch (outcome) {
    case Outcome::page:
      return draw();
    case Outcome::nothing_found:
      return go_back();
    case Outcome::failure:
      return go_home();
  }
}

void Walk::go_home() {
  state_ = graph_->start_sums.empty() ? home_state : random_.by_weight(graph_->start_sums);
  history_.clear();
}

void Walk::draw() {
  const State& from = graph_->states[state_];
  double left = random_.fraction();
  for (StateId to = 0; to < from.next.size(); ++to) {
    left -= from.next[to];
    if (left < 0) return enter(to);
  }
  if (left < from.back) return go_back();
  end_session();
}

void Walk::enter(StateId next) {
  if (graph_->states[next].keeps_history) {
    history_.push_back(state_);
  } else {
    history_.clear();
  }
  state_ = next;
}

void Walk::go_back() {
  if (history_.empty()) return go_home();
  state_ = history_.back();
  history_.pop_back();
}

void Walk::end_session() {
  go_home();
  requests_ = 1;
}

}  // namespace cbc::browsers
