#include <gtest/gtest.h>

#include <array>
#include <map>

#include "emulated-browsers/tests/sample_crowd.hpp"

namespace cbc::browsers {
namespace {

const std::vector<std::string> solved_mixes{"users-only",  "authors-only", "default",
                                            "browse-only", "no-search",    "browse-only-no-search"};

// Percentages of all requests in the mixes above, solved exactly from RUBBoS's own tables with the Back
// stack included, independently of this program and its graph files.
const std::map<std::string_view, std::array<double, 6>> solved_shares{
    {"StoriesOfTheDay", {17.28, 16.21, 17.17, 22.10, 19.81, 21.73}},
    {"Register", {1.42, 0, 1.28, 0, 1.96, 0}},
    {"RegisterUser", {1.41, 0, 1.27, 0, 1.94, 0}},
    {"Browse", {5.70, 4.25, 5.55, 3.70, 7.82, 7.30}},
    {"BrowseCategories", {2.56, 1.91, 2.50, 1.70, 3.52, 3.35}},
    {"BrowseStoriesInCategory", {4.27, 3.17, 4.16, 3.56, 5.86, 7.02}},
    {"OlderStories", {4.00, 2.97, 3.90, 3.37, 5.49, 6.64}},
    {"ViewStory", {17.68, 14.80, 17.40, 26.67, 18.73, 27.69}},
    {"PostComment", {7.81, 2.18, 7.25, 0, 7.80, 0}},
    {"StoreComment", {7.73, 2.16, 7.17, 0, 7.72, 0}},
    {"ViewComment", {13.55, 7.03, 12.90, 27.95, 12.45, 26.28}},
    {"ModerateComment", {0, 5.46, 0.55, 0, 0, 0}},
    {"StoreModerateLog", {0, 5.35, 0.53, 0, 0, 0}},
    {"SubmitStory", {3.31, 1.52, 3.13, 0, 3.71, 0}},
    {"StoreStory", {2.79, 1.39, 2.65, 0, 3.19, 0}},
    {"Search", {4.26, 2.83, 4.12, 3.70, 0, 0}},
    {"SearchInStories", {3.44, 2.28, 3.32, 3.78, 0, 0}},
    {"SearchInComments", {2.15, 1.42, 2.08, 2.78, 0, 0}},
    {"SearchInUsers", {0.62, 0.41, 0.60, 0.68, 0, 0}},
    {"AuthorLogin", {0, 5.66, 0.57, 0, 0, 0}},
    {"AuthorTask", {0, 5.55, 0.55, 0, 0, 0}},
    {"ReviewStories", {0, 7.51, 0.75, 0, 0, 0}},
    {"AcceptStory", {0, 3.76, 0.38, 0, 0, 0}},
    {"RejectStory", {0, 2.18, 0.22, 0, 0, 0}},
};

// Likewise for RUBiS's bidding and browsing mixes, with the columns as they are. Normalised ones would bring
// browsers home several times as often.
const std::map<std::string_view, std::array<double, 2>> solved_auction_shares{
    {"Home", {2.11, 0.24}},
    {"Register", {1.11, 0}},
    {"RegisterUser", {1.11, 0}},
    {"Browse", {7.64, 0.99}},
    {"BrowseCategories", {5.35, 0.69}},
    {"SearchItemsInCategory", {16.87, 34.16}},
    {"BrowseRegions", {2.22, 0.29}},
    {"BrowseCategoriesInRegion", {2.18, 0.28}},
    {"SearchItemsInRegion", {6.88, 14.04}},
    {"ViewItem", {16.27, 35.17}},
    {"ViewUserInfo", {4.13, 9.79}},
    {"ViewBidHistory", {2.32, 4.35}},
    {"BuyNowAuth", {1.63, 0}},
    {"BuyNow", {1.60, 0}},
    {"StoreBuyNow", {1.58, 0}},
    {"PutBidAuth", {5.89, 0}},
    {"PutBid", {7.19, 0}},
    {"StoreBid", {5.32, 0}},
    {"PutCommentAuth", {0, 0}},
    {"PutComment", {0.64, 0}},
    {"StoreComment", {0.63, 0}},
    {"Sell", {0.61, 0}},
    {"SelectCategoryToSellItem", {0.60, 0}},
    {"SellItemForm", {0.59, 0}},
    {"RegisterItem", {0.58, 0}},
    {"AboutMeAuth", {1.83, 0}},
    {"AboutMe", {3.12, 0}},
};

constexpr std::string_view auction_page = R"( href="/ViewItem?item=1" href="/ViewUserInfo?user=2"
 href="/PutBidAuth?item=1" href="/PutCommentAuth?item=1&amp;to=2" href="/SellItemForm?user=3&amp;category=4"
 action="/StoreBuyNow?item=1" action="/StoreBid?item=1" action="/StoreComment?item=1"
 action="/RegisterItem?user=3")";

std::map<std::string_view, double> visited_percentages(const Crowd& crowd,
                                                       std::string_view page = page_with_every_link) {
  constexpr int browsers = 100;
  constexpr int requests_each = 1500;
  std::map<std::string_view, double> percentages;
  for (int number = 1; number <= browsers; ++number) {
    Browser browser = crowd.browser(number);
    browser.first({});
    for (int i = 0; i < requests_each; ++i) {
      percentages[browser.after(Outcome::page, page).interaction] += 100.0 / (browsers * requests_each);
    }
  }
  return percentages;
}

TEST(Shares, EveryMixVisitsEachInteractionWithinOnePointOfItsExactShare) {
  ASSERT_EQ(mix_names("rubbos").size(), solved_mixes.size());
  for (std::size_t mix = 0; mix < solved_mixes.size(); ++mix) {
    const Crowd crowd = sample_crowd(solved_mixes[mix]);
    auto visited = visited_percentages(crowd);
    for (const auto& [interaction, shares] : solved_shares) {
      EXPECT_NEAR(visited[interaction], shares[mix], 1.0) << solved_mixes[mix] << ' ' << interaction;
      EXPECT_EQ(visited[interaction] > 0, shares[mix] > 0) << solved_mixes[mix] << ' ' << interaction;
    }
  }
}

TEST(Shares, TheAuctionsMixesVisitEachInteractionAsTheUnnormalisedTablesDo) {
  for (const auto& [mix, column] : {std::pair{"default", 0}, {"bidding", 0}, {"browsing", 1}}) {
    const Crowd crowd{{.data_root = CBC_SOURCE_DIR, .workload = "rubis", .data = "small", .mix = mix}};
    auto visited = visited_percentages(crowd, auction_page);
    for (const auto& [interaction, shares] : solved_auction_shares) {
      EXPECT_NEAR(visited[interaction], shares[column], 0.15 + shares[column] / 12)
          << mix << ' ' << interaction;
      EXPECT_EQ(visited[interaction] > 0, shares[column] > 0) << mix << ' ' << interaction;
    }
  }
}

}  // namespace
}  // namespace cbc::browsers
