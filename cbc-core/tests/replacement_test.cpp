#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <map>

#include "cbc-core/cache/replacement/ranking.hpp"
#include "cbc-core/cache/store.hpp"

namespace cbc::cache {
namespace {

// A store whose keys are letters. Those from 'a' are of a template whose miss costs 1, those from 'm' cost 3,
// and those from 'x' cost 10.
class Letters {
 public:
  Letters(const Policy& policy, Limits limits)
      : store{limits, policy, [this](Entry& entry, Fate fate) {
                if (fate == Fate::evicted) evicted += entry.key();
              }} {
    for (const auto& [first, cost] : {std::pair{'a', 1}, {'m', 3}, {'x', 10}}) {
      const auto of = std::make_shared<Template>();
      of->id = templates_.size() + 1;
      of->dependencies.push_back({std::make_shared<Watch>(WatchRule{}, "", of->id)});
      of->note_miss(std::chrono::microseconds{cost});
      templates_[first] = of;
    }
  }

  // A letter is a read. After '-' it is a write to that result, and after '*' to its whole template. Returns
  // the hits.
  std::string play(std::string_view script, std::size_t charge = 1) {
    std::string hits;
    for (std::size_t i = 0; i < script.size(); ++i) {
      const char sign = script[i] == '-' || script[i] == '*' ? script[i++] : ' ';
      const std::string_view key = script.substr(i, 1);
      const auto& of = template_of(key[0]);
      const std::vector<Tag> tags{static_cast<Tag>(key[0])};
      if (sign != ' ') of->dependencies[0].watch->apply(sign == '-' ? Drop{tags} : Drop{});
      if (sign == '-') store.drop(tags[0]);
      if (sign != ' ') continue;
      if (store.find(key)) {
        hits += key;
      } else {
        store.insert({key, "", of, of->generation(), tags, charge});
      }
    }
    return hits;
  }

  const std::shared_ptr<const Template>& template_of(char key) const {
    return std::prev(templates_.upper_bound(key))->second;
  }

  std::string evicted;
  Store store;

 private:
  std::map<char, std::shared_ptr<const Template>> templates_;
};

std::string evictions(Policy::Maker* make, std::size_t entries, std::string_view script) {
  Letters letters{{"", make}, {.entries = entries}};
  letters.play(script);
  return letters.evicted;
}

TEST(Lru, EvictsWhatWasUsedLongestAgo) { EXPECT_EQ(evictions(least_recently_used, 3, "xmaxbmc"), "max"); }

TEST(LeastCost, EvictsTheCheapestAndOfThoseTheOldest) {
  EXPECT_EQ(evictions(least_cost, 4, "xmabaynzc"), "bamn");
}

// The third eviction comes after two writes to x's template have overtaken the one to m's.
TEST(MostUpdated, EvictsFromTheTemplateWithMostInvalidations) {
  EXPECT_EQ(evictions(most_updated, 4, "axmn-obc-y-zd"), "mnx");
}

// By the paper's subtraction: m=3 a=1, then m=2 b=1, then m=1 c=1, where the older goes: c=0 d=1.
TEST(GreedyCost, LetsACostlyResultOutlastAsManyCheapOnesAsItCosts) {
  EXPECT_EQ(evictions(greedy_cost, 2, "mabcde"), "abmc");
}

// After m=2 b=1 the hit restores m=3, so two more go before it.
TEST(GreedyCost, RestoresTheValueOnAHit) { EXPECT_EQ(evictions(greedy_cost, 2, "mabmcde"), "abcm"); }

// In the first three, LRU would evict the first letter.
TEST(ExpectedSaving, WeighsCost) { EXPECT_EQ(evictions(expected_saving, 2, "xab"), "a"); }

TEST(ExpectedSaving, WeighsSize) {
  Letters letters{{"", expected_saving}, {.bytes = 10}};
  letters.play("a", 1);
  letters.play("b", 9);
  letters.play("c", 1);
  EXPECT_EQ(letters.evicted, "b");
}

TEST(ExpectedSaving, WeighsUsesEvenFromBeforeAnInvalidation) {
  EXPECT_EQ(evictions(expected_saving, 2, "aaaaaaaabc"), "b");
  EXPECT_EQ(evictions(expected_saving, 2, "aaaaaaaa-aabc"), "b");
}

// The two scripts hold m, n, o and p for equally long, without a hit. Only in the second are they
// invalidated.
TEST(ExpectedSaving, WeighsInvalidations) {
  const auto rank_after = [](bool invalidates) {
    Letters letters{{"", expected_saving}, {.entries = 8}};
    for (const std::string key : {"m", "n", "o", "p"}) {
      letters.play(key + "a");
      invalidates ? letters.store.drop(key[0]) : letters.store.withdraw(key);
    }
    return letters.store.insert({"q", "", letters.template_of('q'), 0, {}, 1})->ranked.rank;
  };
  // Four invalidations in four reads of holding, with two entries in the store.
  EXPECT_DOUBLE_EQ(rank_after(false) / rank_after(true), 1 + 0.3 * (4.0 / (4 + 1)) * 2);
}

TEST(Replacement, EveryPolicyTakesVoidResultsFirst) {
  for (const Policy& policy : policies()) {
    Letters letters{policy, {.entries = 3}};
    EXPECT_EQ(letters.play("axyxy*xbca"), "xya") << policy.name;
    EXPECT_EQ(letters.evicted, "") << policy.name;
    EXPECT_EQ(letters.store.totals().invalidations, 2) << policy.name;
  }
}

RC_GTEST_PROP(Replacement, EveryPolicyKeepsItsLimitsAndServesOnlyWhatItHolds, ()) {
  const auto below = [](std::size_t end) {
    return *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, end));
  };
  const Limits limits{1 + below(20), 1 + below(8)};
  Letters letters{policies()[below(policies().size())], limits};
  std::set<char> held;
  for (int step = 0; step < 100; ++step) {
    const char key = "abcdmnopxyz"[below(11)];
    const std::size_t action = below(8), charge = 1 + below(5);
    if (action == 0) {
      letters.play(std::string{'-', key});
      held.erase(key);
    } else if (action == 1) {
      letters.play(std::string{'*', key});
      std::erase_if(
          held, [&](char other) { return (other >= 'm') + (other >= 'x') == (key >= 'm') + (key >= 'x'); });
    } else {
      RC_ASSERT(letters.play({&key, 1}, charge).size() == held.count(key));
      for (const char gone : std::exchange(letters.evicted, "")) RC_ASSERT(held.erase(gone) == 1U);
      if (charge <= limits.bytes) held.insert(key);
    }
    RC_ASSERT(letters.store.totals().bytes <= limits.bytes);
    RC_ASSERT(letters.store.totals().entries <= limits.entries);
  }
}

RC_GTEST_PROP(Ranking, GivesTheLowestRankAndOfThoseTheOldest, ()) {
  const auto below = [](int end) { return *rc::gen::resize(100, rc::gen::inRange(0, end)); };
  std::array<Entry, 24> entries;
  std::map<Entry*, std::pair<int, int>> expected;
  Ranking ranking;
  for (int step = 0; step < 200; ++step) {
    Entry& entry = entries[below(entries.size())];
    const int rank = below(8);
    if (rank == 0 && expected.erase(&entry)) {
      ranking.remove(entry);
    } else {
      expected.contains(&entry) ? ranking.set(entry, rank) : ranking.add(entry, rank);
      expected[&entry] = {rank, step};
    }
    if (expected.empty() || below(3) > 0) continue;
    const auto lowest = std::min_element(expected.begin(), expected.end(),
                                         [](const auto& a, const auto& b) { return a.second < b.second; });
    RC_ASSERT(&ranking.lowest() == lowest->first);
  }
}

}  // namespace
}  // namespace cbc::cache
