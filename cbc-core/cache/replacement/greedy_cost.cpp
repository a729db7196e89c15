#include "cbc-core/cache/replacement.hpp"
#include "cbc-core/cache/replacement/ranking.hpp"

namespace cbc::cache {
namespace {

// GreedyCost evicts the result whose miss costs least, aged by each eviction since its last use. The paper
// lowers every value by the victim's. Raising the floor under new values gives the same order.
class GreedyCost final : public Replacement {
 public:
  void on_insert(Entry& entry) override { ranking_.add(entry, value(entry)); }
  void on_hit(Entry& entry) override { ranking_.set(entry, value(entry)); }
  void on_remove(Entry& entry, Fate fate) override {
    if (fate == Fate::evicted) floor_ = entry.ranked.rank;
    ranking_.remove(entry);
  }
  void on_moved(Entry& entry) override { ranking_.on_moved(entry); }
  Entry& victim() override { return ranking_.lowest(); }

 private:
  double value(const Entry& entry) const { return floor_ + entry.of().mean_miss_microseconds(); }

  Ranking ranking_;
  double floor_ = 0;
};

}  // namespace

std::unique_ptr<Replacement> greedy_cost(const Limits&) { return std::make_unique<GreedyCost>(); }

}  // namespace cbc::cache
