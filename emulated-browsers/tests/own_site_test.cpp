#include <gmock/gmock.h>

#include "emulated-browsers/browser.hpp"
#include "emulated-browsers/own/page.hpp"
#include "emulated-browsers/own/visitor.hpp"
#include "support/tests/refusal.hpp"

namespace cbc::browsers::own {
namespace {

Graph own_graph(const std::string& states) {
  return parse_toml_graph("format = 1\n" + states, "mine.toml", {});
}

TEST(OwnSite, LinksResolveAsInABrowserAndNeverLeaveTheSite) {
  const Address address{"site:80", "/a/b.php?x=1"};
  const std::vector<std::pair<std::string, std::string>> cases{{"c?y=/../2#top", "/a/c?y=/../2"},
                                                               {"../../c/", "/c/"},
                                                               {"?y=2", "/a/b.php?y=2"},
                                                               {"", "/a/b.php?x=1"},
                                                               {" /Talk:é x\r\n", "/Talk:%C3%A9%20x"},
                                                               {"/a\r\nHost: b", "/a%0D%0AHost:%20b"},
                                                               {"http://site:80/z", "/z"},
                                                               {"//site:80?q", "/?q"},
                                                               {"http://site:801/z", "none"},
                                                               {"https://site:80/", "none"},
                                                               {"mailto:me", "none"},
                                                               {"#top", "none"}};
  for (const auto& [link, target] : cases) EXPECT_EQ(address.resolve(link).value_or("none"), target) << link;
}

TEST(OwnSite, AFormIsSentWithItsOwnValuesAndTheGraphs) {
  const Graph graph = own_graph(R"(
    states.Edit = {url = "/wiki/edit", next.Save = 1}
    states.Save = {submit = "save", form = {text = "{{x}} & {7..7}", go = 1}, end = 1})");
  const auto visitor = make_visitor(graph, "site:80", Random{1});
  visitor->request(0, "");
  EXPECT_EQ(visitor->request(1, "no form"), std::nullopt);
  EXPECT_EQ(visitor->request(1, R"(<form action=find><input name=q></form>
    <FORM METHOD=POST action='save?a=1&amp;b=2'><div><input type=hidden name=token value="+\">
    <input type=checkbox name=on checked><input type=checkbox name=off><input name=no disabled>
    <select name=s><option>1<option selected value=2>two</select><textarea name=text>old</textarea>
    <input type=submit name=preview></div></FORM>)"),
            (Request{"/wiki/save?a=1&b=2", "token=%2B%5C&on=on&s=2&text=%7B%7Bx%7D%7D+%26+7&go=1"}));
}

TEST(OwnSite, CookiesLastForASessionAndRedirectsAreFollowed) {
  const Graph graph = own_graph("states.In = {url = '/in', form.user = 'a', expect = 'Hello', end = 1}");
  const auto visitor = make_visitor(graph, "site:80", Random{1});
  visitor->request(0, "");
  EXPECT_EQ(
      visitor->redirect_after({.status = "307", .location = "in2", .cookies = {"a=1; Path=/", "b=2=3"}}),
      (Request{"/in2", "user=a", "a=1; b=2=3"}));
  EXPECT_EQ(visitor->redirect_after(
                {.status = "302", .location = "http://site:80/", .cookies = {"a=x; Max-Age=0"}}),
            (Request{"/", std::nullopt, "b=2=3"}));
  EXPECT_EQ(visitor->redirect_after({.status = "302", .location = "http://elsewhere/"}), std::nullopt);
  EXPECT_EQ(visitor->judge("Hello a"), Outcome::page);
  EXPECT_EQ(visitor->judge("Who?"), Outcome::failure);
  visitor->begin_session();
  EXPECT_EQ(visitor->request(0, "")->cookies, "");
}

TEST(OwnSite, StartsUrlsAndPausesFollowTheGraph) {
  const Graph graph = own_graph(R"(start = {A = 1, B = 3}
    states.A = {url = "/a", think = "0s", end = 1}
    states.B = {url = {"/b" = 2, "/c" = 1}, end = 1})");
  Browser browser{graph, make_visitor(graph, "", Random{1}), std::chrono::seconds{100}, Random{2}};
  std::map<std::string, int> counts;
  Step step = browser.first({});
  for (int i = 0; i < 4000; ++i) {
    ++counts[step.request.target];
    const bool was_on_a = step.interaction == "A";
    step = browser.after(Outcome::page, "");
    ASSERT_EQ(step.pause.count() == 0, was_on_a);
  }
  for (const auto& [url, expected] : {std::pair{"/a", 1000}, {"/b", 2000}, {"/c", 1000}})
    EXPECT_NEAR(counts[url], expected, 100);
}

TEST(OwnSite, AWrongGraphIsRefusedWithItsLine) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"states.A = {end = 1}", "add 'url', 'link' or 'submit'"},
      {"states.A = {link = 'a', end = 1}", "give it a 'url'"},
      {"states.A = {url = 'http://example.org/', end = 1}", "from its first '/'"},
      {"states.A = {url = '/', link = '(', end = 1}", "regular expression"},
      {"states.'a,b' = {url = '/', end = 1}", "write a name"},
      {"start = 'B'\nstates.A = {url = '/', end = 1}", "'B'"}};
  for (const auto& wrong : cases) {
    EXPECT_THAT(refusal([&] { own_graph(wrong.first); }),
                testing::AllOf(testing::StartsWith("mine.toml:2: "), testing::HasSubstr(wrong.second)));
  }
}

}  // namespace
}  // namespace cbc::browsers::own
