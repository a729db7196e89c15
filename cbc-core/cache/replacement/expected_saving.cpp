#include <algorithm>
#include <array>

#include "cbc-core/cache/replacement/ranking.hpp"
#include "cbc-core/cache/replacement/replacement.hpp"

namespace cbc::cache {
namespace {

class ExpectedSaving final : public Replacement {
 public:
  explicit ExpectedSaving(const Limits& limits) : limits_{limits} {}

  void on_insert(Entry& entry) override { ranking_.add(entry, value(entry, 0)); }
  void on_hit(Entry& entry) override { ranking_.set(entry, value(entry, ++entry.ranked.uses)); }
  void on_remove(Entry& entry, Fate fate) override {
    if (fate == Fate::evicted) floor_ = entry.ranked.rank;
    ranking_.remove(entry);
  }
  Entry& victim() override { return ranking_.lowest(); }

 private:
  double value(const Entry& entry, std::uint32_t uses) const {
    const double share = std::max(1.0 * entry.charge / limits_.bytes, 1.0 / limits_.entries);
    return floor_ + entry.of().mean_miss_microseconds() * (uses + 1) / share;
  }

  const Limits& limits_;
  Ranking ranking_;
  double floor_ = 0;
};

}  // namespace

std::unique_ptr<Replacement> expected_saving(const Limits& limits) {
  return std::make_unique<ExpectedSaving>(limits);
}

}  // namespace cbc::cache
