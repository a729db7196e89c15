#include <gmock/gmock.h>

#include <map>

#include "emulated-browsers/crowd.hpp"
#include "emulated-browsers/links.hpp"
#include "emulated-browsers/tpcw/population.hpp"

namespace cbc::browsers {
namespace {

constexpr std::string_view shop_page = R"( href="/product_detail?item=777" href="/product_detail?item=778"
 href="/customer_registration?cart=5" action="/buy_confirm?cart=5&amp;customer=12" name="qty_777")";

std::vector<Step> steps_of(const std::string& mix, int browsers = 40) {
  static std::map<std::string, Crowd> crowds;
  const CrowdOptions options{.data_root = CBC_SOURCE_DIR, .workload = "tpcw", .data = "small", .mix = mix};
  const Crowd& crowd = crowds.try_emplace(mix, options).first->second;
  std::vector<Step> steps;
  for (int number = 0; number < browsers; ++number) {
    Browser browser = crowd.browser(number);
    browser.first({});
    for (int i = 0; i < 2500; ++i) steps.push_back(browser.after(Outcome::page, shop_page));
  }
  return steps;
}

// The share of each value of a field, among the requests of an interaction.
std::map<std::string, double> shares_of(const std::string& mix, std::string_view interaction,
                                        std::string_view field) {
  std::map<std::string, double> shares;
  double count = 0;
  for (const Step& step : steps_of(mix)) {
    if (step.interaction != interaction) continue;
    ++shares[std::string{link_field(step.request.target, field)}];
    ++count;
  }
  for (auto& [value, share] : shares) share /= count;
  return shares;
}

TEST(Tpcw, EachMixHasTheSpecificationsPercentages) {
  const std::map<std::string_view, std::array<double, 3>> specified{
      {"home", {29, 16, 9.12}},
      {"new_products", {11, 5, 0.46}},
      {"best_sellers", {11, 5, 0.46}},
      {"product_detail", {21, 17, 12.35}},
      {"search_request", {12, 20, 14.53}},
      {"search_results", {11, 17, 13.08}},
      {"shopping_cart", {2, 11.6, 13.53}},
      {"customer_registration", {0.82, 3, 12.86}},
      {"buy_request", {0.75, 2.6, 12.73}},
      {"buy_confirm", {0.69, 1.2, 10.18}},
      {"order_inquiry", {0.3, 0.75, 0.25}},
      {"order_display", {0.25, 0.66, 0.22}},
      {"admin_request", {0.1, 0.1, 0.12}},
      {"admin_confirm", {0.09, 0.09, 0.11}}};
  const std::array mixes{"browsing", "shopping", "ordering"};
  for (std::size_t mix = 0; mix < mixes.size(); ++mix) {
    const std::vector<Step> steps = steps_of(mixes[mix]);
    std::map<std::string_view, double> visited;
    for (const Step& step : steps) visited[step.interaction] += 100.0 / steps.size();
    for (const auto& [interaction, percentages] : specified)
      EXPECT_NEAR(visited[interaction], percentages[mix], 0.04 + percentages[mix] / 12)
          << mixes[mix] << ' ' << interaction;
  }
}

// The harmonic number of 10,000 is 9.788.
TEST(Tpcw, BooksArePopularByZipfsLawUnlessTheMixFollowsLinks) {
  auto shares = shares_of("browsing", "product_detail", "item");
  for (const int rank : {1, 2, 10}) EXPECT_NEAR(shares[std::to_string(rank)], 1 / 9.788 / rank, 0.006);
  EXPECT_THAT(shares_of("browsing-standard", "product_detail", "item"),
              testing::ElementsAre(testing::Key("777"), testing::Key("778")));
}

TEST(Tpcw, PromotedBooksAreUniformUnlessTheMixDrawsThemByZipfsLawToo) {
  for (const std::string mix : {"browsing", "ordering"}) {
    EXPECT_LT(shares_of(mix, "search_request", "promo")["1"], 0.002) << mix;
    auto shares = shares_of(mix + "-zipf-promotions", "search_request", "promo");
    for (const int rank : {1, 2, 10})
      EXPECT_NEAR(shares[std::to_string(rank)], 1 / 9.788 / rank, 0.01) << mix;
  }
}

// The sum of 1 / k^0.9 over 24 subjects is 4.340.
TEST(Tpcw, SubjectsAreUniformUnlessTheMixSkewsThem) {
  EXPECT_NEAR(shares_of("browsing", "new_products", "subject")["ARTS"], 1.0 / 24, 0.01);
  EXPECT_NEAR(shares_of("browsing-skewed", "new_products", "subject")["ARTS"], 1 / 4.340, 0.015);
}

TEST(Tpcw, OnlyTheRangeMixAsksForRangesOfFiveToTwentyPerCent) {
  EXPECT_THAT(shares_of("browsing", "home", "range"), testing::ElementsAre(testing::Key("")));
  const auto ranges = shares_of("browsing-range", "home", "range");
  EXPECT_TRUE(ranges.size() == 16 && ranges.contains("5") && ranges.contains("20"));
}

TEST(Tpcw, NamesSpellNumbers) {
  EXPECT_EQ(tpcw::user_name(1029), "OGBAALNG");
  EXPECT_EQ(tpcw::password(1029), "ogbaalng");
  EXPECT_EQ(tpcw::search_word(38), "BABABABABARIIN");
}

}  // namespace
}  // namespace cbc::browsers
