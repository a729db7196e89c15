#include <gmock/gmock.h>

#include <random>

#include "cbc-core/tests/sample_cache.hpp"

namespace cbc::cache {
namespace {

// Results of all sizes come and go at random, so that the store moves most of them several times.
class Churn {
 public:
  explicit Churn(const Policy& policy)
      : store_{{limit}, policy, [this](Entry& entry, Fate) {
                 EXPECT_EQ(held_.erase(std::string{entry.key()}), 1);
               }} {}

  void step(std::size_t largest_reply) {
    const std::string key = std::to_string(chance_() % 20'000);
    if (chance_() % 50 == 0) return drop(chance_() % tag_count);
    const Entry* const found = store_.find(key);
    ASSERT_EQ(found != nullptr, held_.contains(key));
    if (found) return check(key);
    Held fresh{std::string(chance_() % largest_reply, static_cast<char>(chance_())), {chance_() % tag_count}};
    fresh.tags.push_back(chance_() % 2 == 0 ? fresh.tags[0] : chance_() % tag_count);
    store_.insert({key, fresh.reply, of_, of_->generation(), fresh.tags,
                   Store::charge(key.size() + fresh.reply.size(), 2)});
    held_[key] = std::move(fresh);
  }

  void check_all() {
    ASSERT_EQ(store_.totals().entries, held_.size());
    for (const auto& [key, held] : held_) check(key);
    EXPECT_LT(store_.mapped_bytes(), limit * 1.05 + (512 << 10));
  }

  static constexpr std::size_t limit = 3 << 20, tag_count = 500;

 private:
  struct Held {
    std::string reply;
    std::vector<Tag> tags;
  };

  void check(const std::string& key) {
    Entry* const entry = store_.find(key);
    ASSERT_TRUE(entry && entry->reply() == held_[key].reply && entry->tags() == held_[key].tags);
  }

  void drop(Tag tag) {
    const auto has_tag = [&](const auto& one) {
      return one.second.tags[0] == tag || one.second.tags[1] == tag;
    };
    const std::size_t others = held_.size() - std::count_if(held_.begin(), held_.end(), has_tag);
    store_.drop(tag);
    ASSERT_EQ(held_.size(), others);
    ASSERT_TRUE(std::none_of(held_.begin(), held_.end(), has_tag));
  }

  std::mt19937 chance_{2006};
  SampleRegistry registry_;
  std::shared_ptr<const Template> of_ = registry_(lookup(1))->of;
  std::map<std::string, Held> held_;
  Store store_;
};

TEST(Store, KeepsItsResultsAndTagsAndStaysSmallAsEntriesMove) {
  for (const Policy& policy : policies()) {
    SCOPED_TRACE(policy.name);
    Churn churn{policy};
    for (const std::size_t largest_reply : {400, 8000, 100'000, 400}) {
      for (int step = 0; step < 8000 && !HasFailure(); ++step) churn.step(largest_reply);
      churn.check_all();
    }
  }
}

}  // namespace
}  // namespace cbc::cache
