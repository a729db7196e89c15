#include "emulated-browsers/walk.hpp"

#include <gmock/gmock.h>

namespace cbc::browsers {
namespace {

using testing::ElementsAre;

// 0 leads to 1, 1 to 2, and 2 to 3, which always goes back.
Graph corridor() {
  return {{{.next = {0, 1, 0, 0}},
           {.next = {0, 0, 1, 0}},
           {.next = {0, 0, 0, 1}, .keeps_history = true},
           {.next = {0, 0, 0, 0}, .back = 1, .keeps_history = true}}};
}

std::vector<StateId> states_after(const Graph& graph, const std::vector<Outcome>& outcomes) {
  Walk walk{graph, Random{1}};
  std::vector<StateId> states;
  for (const Outcome outcome : outcomes) {
    walk.advance(outcome);
    states.push_back(walk.state());
  }
  return states;
}

constexpr Outcome shown = Outcome::page;
constexpr Outcome sorry = Outcome::nothing_found;

TEST(Walk, BackReturnsToTheStateBefore) {
  EXPECT_THAT(states_after(corridor(), {shown, shown, shown, shown, shown}), ElementsAre(1, 2, 3, 2, 3));
}

TEST(Walk, EmptyPagesLeadBackAndFinallyHome) {
  EXPECT_THAT(states_after(corridor(), {shown, shown, shown, sorry, sorry, sorry}),
              ElementsAre(1, 2, 3, 2, 1, 0));
}

TEST(Walk, AStateWithoutBackForgetsTheHistory) {
  Graph graph = corridor();
  graph.states[3].keeps_history = false;
  EXPECT_THAT(states_after(graph, {shown, shown, shown, sorry}), ElementsAre(1, 2, 3, 0));
}

TEST(Walk, AFailureLeadsHomeWithinTheSession) {
  const Graph graph = corridor();
  Walk walk{graph, Random{1}};
  walk.advance(shown);
  walk.advance(Outcome::failure);
  EXPECT_EQ(walk.state(), home_state);
  EXPECT_FALSE(walk.starts_session());
}

TEST(Walk, TheEndStartsANewSessionAtHome) {
  const Graph graph{{{.next = {0, 1}}, {.next = {0, 0}, .end = 1}}};
  Walk walk{graph, Random{1}};
  walk.advance(shown);
  EXPECT_FALSE(walk.starts_session());
  walk.advance(shown);
  EXPECT_EQ(walk.state(), home_state);
  EXPECT_TRUE(walk.starts_session());
}

TEST(Walk, ASessionIsCutOffAtAThousandRequests) {
  const Graph graph = corridor();
  Walk walk{graph, Random{1}};
  std::vector<int> starts;
  for (int request = 0; request < 2500; ++request, walk.advance(shown)) {
    if (walk.starts_session()) starts.push_back(request);
  }
  EXPECT_THAT(starts, ElementsAre(0, 1000, 2000));
}

}  // namespace
}  // namespace cbc::browsers
