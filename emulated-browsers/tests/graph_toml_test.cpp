#include <gmock/gmock.h>

#include "emulated-browsers/graph.hpp"
#include "support/tests/refusal.hpp"

namespace cbc::browsers {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

Graph toml_graph(const std::string& text) {
  return parse_toml_graph(text, "g.toml", {"Home", "List", "Item"});
}

std::string states_refusal(const std::string& states) {
  return refusal([&] { toml_graph("format = 1\n" + states); });
}

TEST(GraphToml, StatesComeInTheWorkloadsOrder) {
  const Graph graph = toml_graph(
      "format = 1\n[states.Item]\nback = 0.5\nend = 0.25\nnext.Item = 0.25\n[states.Home]\nnext.Item = 1\n");
  EXPECT_THAT(graph.states[0].next, ElementsAre(0, 0, 1));
  EXPECT_FALSE(graph.states[0].keeps_history);
  EXPECT_EQ(graph.states[2].back, 0.5);
  EXPECT_EQ(graph.states[2].end, 0.25);
  EXPECT_TRUE(graph.states[2].keeps_history);
  EXPECT_TRUE(graph.can_reach(2));
  EXPECT_FALSE(graph.can_reach(1));
}

TEST(GraphToml, AMisspeltNameIsRefusedWithItsLineAndTheNearest) {
  EXPECT_THAT(states_refusal("[states.Home]\nnext.Iten = 1\n"),
              HasSubstr("g.toml:3: states.Home.next.Iten: unknown state 'Iten'; did you mean 'Item'?"));
  EXPECT_THAT(states_refusal("[states.Home]\nnext.List = 1\n[states.Lsit]\nend = 1\n"),
              HasSubstr("g.toml:4: states.Lsit: unknown state 'Lsit'; did you mean 'List'?"));
  EXPECT_THAT(states_refusal("[states.Home]\nbak = 1\n"), HasSubstr("did you mean 'back'?"));
}

TEST(GraphToml, ABadProbabilityIsRefusedWithItsLine) {
  for (const std::string bad : {"1.5", "-0.1", "nan", "inf", "\"0.5\"", "true"}) {
    EXPECT_THAT(states_refusal("[states.Home]\nnext.Home = " + bad),
                HasSubstr("g.toml:3: states.Home.next.Home: expected a number from 0 to 1"));
  }
}

TEST(GraphToml, ProbabilitiesMustAddUpToOne) {
  EXPECT_THAT(states_refusal("[states.Home]\nend = 0.9\n"),
              HasSubstr("g.toml:2: states.Home: the probabilities add up to 0.9;"));
  EXPECT_THAT(states_refusal("[states.Home]\nend = 0.9\nback = 0.2\n"), HasSubstr("add up to 1.1;"));
}

TEST(GraphToml, EveryStateThatIsEnteredNeedsATable) {
  EXPECT_THAT(states_refusal("[states.Home]\nnext.List = 1\n"), HasSubstr("add a table [states.List]"));
  EXPECT_THAT(states_refusal("[states.List]\nend = 1\n"), HasSubstr("sessions start at 'Home'"));
}

TEST(GraphToml, TheFormatMustBeStatedAndKnown) {
  EXPECT_THAT(refusal([] { toml_graph("[states.Home]\nend = 1\n"); }), HasSubstr("'format' is missing"));
  EXPECT_THAT(refusal([] { toml_graph("format = 2\nnovelty = 1\n"); }), HasSubstr("graphs of format 1"));
}

}  // namespace
}  // namespace cbc::browsers
