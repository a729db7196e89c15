#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <list>
#include <random>

#include "cbc-core/modes/content-aware/planning/instance.hpp"
#include "cbc-core/tests/sample_catalog.hpp"

namespace cbc::aware {
namespace {

using namespace std::string_literals;

std::optional<std::string> ordered(sql::Oid oid, const std::string& text) {
  return ordered_bytes(oid, {type::unknown, text}, false);
}

void expect_rising(sql::Oid oid, const std::vector<std::string>& texts) {
  for (std::size_t i = 1; i < texts.size(); ++i)
    EXPECT_LT(ordered(oid, texts[i - 1]).value(), ordered(oid, texts[i]).value()) << texts[i];
}

TEST(OrderedBytes, SortAsTheirValuesDo) {
  expect_rising(type::int8, {"-9223372036854775808", "-256", "-1", "0", "255", "256", "9223372036854775807"});
  expect_rising(type::numeric,
                {"-1e3", "-10.5", "-10", "-9.99", "-.01", "0", "1e-3", "0.01", "1", "1.01", "9", "10"});
  expect_rising(type::float8, {"-Infinity", "-1e300", "-1", "0", "1e-300", "1", "Infinity"});
  expect_rising(type::date, {"0001-01-01", "1999-12-31", "2000-01-01", "2000-02-29", "9999-12-31"});
  expect_rising(type::timestamptz, {"2000-01-01 01:00+02", "2000-01-01T00:00:00Z",
                                    "2000-01-01 00:00:00.000001+00", "1999-12-31 23:00-01:30"});
}

TEST(OrderedBytes, AreEqualForEqualValues) {
  EXPECT_EQ(ordered(type::numeric, "010.50"), ordered(type::numeric, "1.05e1"));
  EXPECT_EQ(ordered(type::float8, "-0"), ordered(type::float8, "0"));
  EXPECT_EQ(ordered_bytes(type::numeric, {type::numeric, "\0\2\0\0\x40\0\0\2\0\x0A\x13\x88"s, true}, false),
            ordered(type::numeric, "-10.5"));
  EXPECT_EQ(ordered_bytes(type::date, {type::date, "\xFF\xFF\xFF\xFF", true}, false),
            ordered(type::date, "1999-12-31"));
  EXPECT_EQ(ordered_bytes(type::timestamp, {type::timestamp, "\0\0\0\0\0\0\0\1"s, true}, false),
            ordered(type::timestamp, "2000-01-01 00:00:00.000001"));
}

TEST(OrderedBytes, AreWithheldWhereASettingOrRoundingHasASay) {
  for (const char* const text :
       {"01/02/2000", "2000-02-30", "2000-01-01 24:00", "2000-01-01 00:00:00.0000001", "2000-01-01 BC"})
    EXPECT_FALSE(ordered(type::timestamp, text)) << text;
  EXPECT_FALSE(ordered(type::timestamptz, "2000-01-01 00:00"));
  EXPECT_FALSE(ordered(type::numeric, "NaN"));
  EXPECT_FALSE(ordered_bytes(type::numeric, {type::float8, "0.1"}, false));
  // The server cuts 10.5 down to its scale of zero.
  EXPECT_FALSE(ordered_bytes(type::numeric, {type::numeric, "\0\2\0\0\0\0\0\0\0\x0A\x13\x88"s, true}, false));
}

Region region_of(const std::string& condition) {
  static SampleRegistry registry;
  const auto query = registry("SELECT * FROM item WHERE " + condition);
  const Instance instance = Instance::of(make_plan(*query, *registry.catalog()).plan, {query}, {}).value();
  return {boxes_of(instance), instance.plan->columns};
}

// The cells of a 6 by 6 grid, in which a rectangle is easily checked.
struct Rectangle {
  static Rectangle any() {
    const auto side = [] {
      const int low = *rc::gen::resize(100, rc::gen::inRange(0, 6));
      return std::pair{low, *rc::gen::resize(100, rc::gen::inRange(low, 6))};
    };
    const auto [left, right] = side();
    const auto [bottom, top] = side();
    Rectangle made{region_of(
        fmt::format("id BETWEEN {} AND {} AND shelf >= {} AND NOT shelf > {}", left, right, bottom, top))};
    for (int x = left; x <= right; ++x) {
      for (int y = bottom; y <= top; ++y) made.cells |= std::uint64_t{1} << (6 * x + y);
    }
    return made;
  }

  Region region;
  std::uint64_t cells = 0;
};

std::uint64_t cells_of(const std::list<Rectangle>& cached, const Checker::Regions* among) {
  std::uint64_t cells = 0;
  for (const Rectangle& each : cached)
    cells |= !among || std::count(among->begin(), among->end(), &each.region) ? each.cells : 0;
  return cells;
}

RC_GTEST_PROP(Checkers, FindACoverExactlyIfThereIsOne, ()) {
  const auto checker = Checker::make(*rc::gen::element(CheckerKind::by_template, CheckerKind::general));
  std::list<Rectangle> cached;
  for (int step = 0; step < 40; ++step) {
    const Rectangle& fresh = cached.emplace_back(Rectangle::any());
    checker->add(fresh.region);
    if (step % 3 == 2) {
      const auto victim = std::next(cached.begin(), *rc::gen::inRange<std::size_t>(0, cached.size()));
      checker->remove(victim->region);
      cached.erase(victim);
    }
    const Rectangle wanted = Rectangle::any();
    const auto cover = checker->cover(wanted.region);
    RC_ASSERT(cover.has_value() == includes(cells_of(cached, nullptr), wanted.cells));
    if (cover) RC_ASSERT(includes(cells_of(cached, &*cover), wanted.cells));
  }
}

// Enough for a tree of three levels, with text that is alike in its first eight bytes.
RC_GTEST_PROP(Checkers, AgreeWhileManyRangesComeAndGo, ()) {
  std::mt19937 random{*rc::gen::arbitrary<std::uint32_t>()};
  const std::string stem = random() % 2 ? "" : "all alike";
  const auto any_range = [&](int longest) {
    const int low = 1000 + random() % 8000;
    return Region{{{{{},
                     Cut::below(stem + std::to_string(low)),
                     Cut::above(stem + std::to_string(low + random() % longest), {})}}}};
  };
  const auto indexed = Checker::make(CheckerKind::by_template), general = Checker::make(CheckerKind::general);
  std::list<Region> cached;
  for (int step = 0; step < 900; ++step) {
    if (step < 450) {
      indexed->add(cached.emplace_back(any_range(step % 50 ? 20 : 300)));
      general->add(cached.back());
    } else {
      indexed->remove(cached.front());
      general->remove(cached.front());
      cached.pop_front();
    }
    const Region wanted = any_range(15);
    RC_ASSERT(indexed->cover(wanted).has_value() == general->cover(wanted).has_value());
  }
}

class EachChecker : public testing::TestWithParam<CheckerKind> {
 protected:
  void cache(const std::string& condition) { checker_->add(regions_.emplace_back(region_of(condition))); }
  bool covers(const std::string& condition) const {
    return checker_->cover(region_of(condition)).has_value();
  }

 private:
  std::list<Region> regions_;
  std::unique_ptr<Checker> checker_ = Checker::make(GetParam());
};

TEST_P(EachChecker, AConditionAndItsNegationLeaveOutTheNulls) {
  cache("shelf < 5");
  cache("NOT shelf < 5");
  EXPECT_TRUE(covers("shelf IS NOT NULL"));
  EXPECT_FALSE(covers("id = 1"));
  cache("shelf IS NULL");
  EXPECT_TRUE(covers("id = 1"));
}

TEST_P(EachChecker, AnOpaqueConditionIsOnlyCoveredByItselfOrByAllRows) {
  cache("name LIKE '%a%' AND shelf < 5");
  EXPECT_TRUE(covers("name LIKE '%a%' AND shelf = 1"));
  EXPECT_FALSE(covers("name LIKE '%b%' AND shelf = 1"));
  EXPECT_FALSE(covers("name NOT LIKE '%a%' AND shelf = 1"));
  EXPECT_FALSE(covers("name LIKE '%b%' AND name LIKE '%c%'"));
  cache("shelf = 1");
  EXPECT_TRUE(covers("name LIKE '%b%' AND shelf = 1"));
}

TEST_P(EachChecker, AQueryHitsOnceItIsCachedHoweverManyPiecesOfItThereAre) {
  for (std::size_t id = 0; id < Checker::most_steps + 10; ++id) cache(fmt::format("id = {}", id));
  EXPECT_TRUE(covers("id BETWEEN 10 AND 200"));
  EXPECT_FALSE(covers("id BETWEEN 0 AND 4100"));
  cache("id BETWEEN 0 AND 4100");
  EXPECT_TRUE(covers("id BETWEEN 0 AND 4100"));
}

TEST_P(EachChecker, AConditionOfTooManyBoxesStillCoversItself) {
  std::string condition = "true";
  for (int i = 0; i < 40; ++i) condition += fmt::format(" AND (id <> {0} OR shelf <> {0})", 3 * i);
  cache(condition);
  EXPECT_TRUE(covers(condition));
  EXPECT_FALSE(covers("id = 0"));
}

INSTANTIATE_TEST_SUITE_P(Both, EachChecker, testing::Values(CheckerKind::by_template, CheckerKind::general));

}  // namespace
}  // namespace cbc::aware
