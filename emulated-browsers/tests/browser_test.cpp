#include <gmock/gmock.h>

#include <algorithm>
#include <set>

#include "emulated-browsers/tests/sample_crowd.hpp"
#include "support/tests/refusal.hpp"

namespace cbc::browsers {
namespace {

using namespace std::chrono_literals;
using testing::Contains;
using testing::HasSubstr;

std::vector<Step> steps_of(Browser browser, int count, std::string_view page = page_with_every_link) {
  std::vector<Step> steps{browser.first(7s)};
  while (std::ssize(steps) < count) steps.push_back(browser.after(Outcome::page, page));
  return steps;
}

std::vector<std::string> choices_of(std::uint64_t seed, int number) {
  const Crowd crowd = sample_crowd("default", seed);
  std::vector<std::string> choices;
  for (const Step& step : steps_of(crowd.browser(number), 200)) {
    choices.push_back(std::to_string(step.pause.count()) + step.request.target +
                      step.request.form.value_or(""));
  }
  return choices;
}

std::set<std::string> targets_of(const std::vector<Step>& steps, std::string_view interaction) {
  std::set<std::string> targets;
  for (const Step& step : steps) {
    if (step.interaction == interaction) targets.insert(step.request.target);
  }
  return targets;
}

TEST(Browser, ItsChoicesFollowFromTheSeedAndItsNumber) {
  EXPECT_EQ(choices_of(5, 3), choices_of(5, 3));
  EXPECT_NE(choices_of(5, 3), choices_of(6, 3));
  EXPECT_NE(choices_of(5, 3), choices_of(5, 4));
  EXPECT_NE(choices_of(5, 4), choices_of(6, 3));
}

TEST(Browser, OneInEveryTenLogsInAsAnAuthor) {
  const Crowd crowd = sample_crowd("default");
  int authors = 0;
  for (int number = 1; number <= 30; ++number) {
    const auto steps = steps_of(crowd.browser(number), 300);
    authors += std::any_of(steps.begin(), steps.end(), [](const Step& step) {
      return step.request.form.value_or("").starts_with("nickname=author");
    });
    if (number % 10 == 0) {
      EXPECT_EQ(authors, number / 10);
    }
  }
}

TEST(Browser, ThinkTimesAreExponentialUpToTenMeans) {
  const Crowd crowd = sample_crowd("default");
  constexpr int count = 50'000;
  std::chrono::duration<double> total{};
  double above_mean = 0;
  for (const Step& step : steps_of(crowd.browser(1), count)) {
    total += step.pause;
    above_mean += step.pause > 7s ? 1 : 0;
    ASSERT_LE(step.pause, 70s);
  }
  EXPECT_NEAR(total.count() / count, 7, 0.1);
  EXPECT_NEAR(above_mean / count, std::exp(-1), 0.01);
}

TEST(Browser, FirstRequestsAreSpreadEvenly) {
  const Crowd crowd = sample_crowd("default");
  std::array<int, 4> per_second{};
  for (int number = 0; number < 4000; ++number) ++per_second.at(crowd.browser(number).first(4s).pause / 1s);
  for (const int count : per_second) EXPECT_NEAR(count, 1000, 100);
}

TEST(Browser, GoesHomeAtOnceAfterAFailureButNeverSpins) {
  const Crowd thinkers = sample_crowd("default");
  Browser thinker = thinkers.browser(1);
  EXPECT_EQ(thinker.after(Outcome::failure, "").pause, 0s);

  const Crowd hasty = sample_crowd("default", 1, 0s);
  Browser browser = hasty.browser(1);
  EXPECT_EQ(browser.after(Outcome::failure, "").request.target, "/StoriesOfTheDay");
  EXPECT_EQ(browser.after(Outcome::failure, "").pause, 100ms);
}

TEST(Browser, TakesItsParametersFromThePagesLinks) {
  const Crowd crowd = sample_crowd("users-only");
  const auto steps = steps_of(crowd.browser(1), 500);
  EXPECT_THAT(targets_of(steps, "ViewStory"),
              testing::ElementsAre("/ViewStory?story=1", "/ViewStory?story=2"));
  EXPECT_THAT(targets_of(steps, "PostComment"), testing::ElementsAre("/PostComment?story=1&parent=0"));
  EXPECT_THAT(targets_of(steps, "OlderStories"), Contains("/OlderStories?day=2006-01-30"));
}

TEST(Browser, GoesHomeWhenThePageLacksTheLinkThatItNeeds) {
  const Crowd crowd = sample_crowd("authors-only");
  const auto steps = steps_of(crowd.browser(1), 2000, "<p>No links</p>");
  EXPECT_FALSE(targets_of(steps, "ReviewStories").empty());
  EXPECT_TRUE(targets_of(steps, "AcceptStory").empty());
  EXPECT_TRUE(targets_of(steps, "ViewStory").empty());
}

TEST(Browser, FallsBackOnTheLastStory) {
  const Crowd crowd = sample_crowd("browse-only");
  Browser browser = crowd.browser(1);
  while (browser.after(Outcome::page, R"(<a href="/ViewStory?story=8">)").interaction != "ViewStory")
    continue;
  EXPECT_THAT(targets_of(steps_of(std::move(browser), 50, ""), "ViewStory"),
              testing::ElementsAre("/ViewStory?story=8"));
}

TEST(Browser, TellsTheSitesVerdictsFromWordsThatUsersWrote) {
  const Crowd crowd = sample_crowd("default");
  const Browser browser = crowd.browser(1);
  EXPECT_EQ(browser.judge("<h2>Sorry, nothing was found.</h2>"), Outcome::nothing_found);
  EXPECT_EQ(browser.judge("<h2>ERROR</h2>"), Outcome::failure);
  EXPECT_EQ(browser.judge("<h3>Sorry for the ERROR</h3>"), Outcome::page);
}

TEST(Crowd, AnUnknownMixIsRefusedWithTheNearest) {
  EXPECT_THAT(refusal([] { sample_crowd("browse_only"); }), HasSubstr("did you mean 'browse-only'?"));
}

}  // namespace
}  // namespace cbc::browsers
