// Expected-Saving is Greedy-Cost, in which a result's value is also weighed by its size, by how often it has
// been read, and by how often results of its kind are hit or invalidated while they are held.
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "cbc-core/cache/replacement.hpp"
#include "cbc-core/cache/replacement/ranking.hpp"

namespace cbc::cache {
namespace {

constexpr std::uint32_t most_uses = 255;
// A kind starts as if it had had this many hits at the usual rate. A small cache holds the entries of a
// useless kind so briefly that a whole hit would outweigh all that is learned of them.
constexpr double assumed_hits = 0.03;

const auto weight_of_uses = [] {
  std::array<double, most_uses + 1> roots{};
  for (std::size_t uses = 0; uses < roots.size(); ++uses) roots[uses] = std::cbrt(uses + 1);
  return roots;
}();

// Outcomes counts what has become of some entries. Time is counted in the store's reads. Rates are over the
// time for which entries were held, so a kind that is evicted early is not taken for one that is never hit.
struct Outcomes {
  Outcomes& at(std::uint64_t now) {
    time_held += static_cast<double>(held * (now - std::exchange(updated_at, now)));
    return *this;
  }

  // The past fades by half every few thousand entries.
  void admit() {
    ++held;
    if (++admitted % 4096 > 0) return;
    for (double* const sum : {&hits, &invalidations, &time_held}) *sum /= 2;
  }

  double hits = 0;
  double invalidations = 0;
  double time_held = 0;
  std::uint64_t held = 0;
  std::uint64_t admitted = 0;
  std::uint64_t updated_at = 0;
};

// PastUses remembers the uses of keys that have left, so that a popular one is known again after an
// invalidation. A later key may take the slot.
class PastUses {
 public:
  void remember(Entry& entry, std::size_t entry_count) {
    if (const std::size_t wanted = std::bit_ceil(std::max<std::size_t>(1 << 15, 4 * entry_count));
        slots_.size() < wanted || slots_.size() > 2 * wanted)
      slots_.assign(wanted, {});
    const auto hash = hash_of(entry);
    slots_[hash % slots_.size()] = {static_cast<std::uint8_t>(hash >> 56),
                                    static_cast<std::uint8_t>(std::min(entry.ranked.uses + 1, most_uses))};
  }

  std::uint32_t earlier_uses(Entry& entry) const {
    if (slots_.empty()) return 0;
    const auto hash = hash_of(entry);
    const Slot& slot = slots_[hash % slots_.size()];
    return slot.fingerprint == hash >> 56 ? slot.uses : 0;
  }

 private:
  struct Slot {
    std::uint8_t fingerprint = 0;
    std::uint8_t uses = 0;
  };

  // The hash has no seed, so that a simulation can be repeated.
  static XXH64_hash_t hash_of(Entry& entry) { return XXH3_64bits(entry.text(), entry.key_size); }

  std::vector<Slot> slots_;
};

class ExpectedSaving final : public Replacement {
 public:
  explicit ExpectedSaving(const Limits& limits) : limits_{limits} {}

  void on_insert(Entry& entry) override {
    ++now_;
    ranking_.add(entry, std::numeric_limits<double>::max());
    entry.ranked.uses = past_uses_.earlier_uses(entry);
    enter(entry);
  }

  void on_hit(Entry& entry) override {
    ++now_;
    leave(entry, &Outcomes::hits);
    entry.ranked.uses = std::min(entry.ranked.uses + 1, most_uses);
    enter(entry);
  }

  void on_remove(Entry& entry, Fate fate) override {
    leave(entry, fate == Fate::invalidated ? &Outcomes::invalidations : nullptr);
    if (fate == Fate::evicted) floor_ = entry.ranked.rank;
    past_uses_.remember(entry, ranking_.size());
    ranking_.remove(entry);
  }

  void on_moved(Entry& entry) override { ranking_.on_moved(entry); }

  Entry& victim() override { return ranking_.lowest(); }

 private:
  // A kind is a template and a class of earlier uses: none, one, up to three, or more.
  Outcomes& kind_of(const Entry& entry) {
    return kinds_[entry.of().id % kinds_.size()][std::bit_width(std::min(entry.ranked.uses, 4U))].at(now_);
  }

  void enter(Entry& entry) {
    Outcomes& kind = kind_of(entry);
    for (Outcomes* const outcomes : {&kind, &all_.at(now_)}) outcomes->admit();
    ranking_.set(entry, floor_ + value(entry, kind));
  }

  void leave(const Entry& entry, double Outcomes::*outcome) {
    for (Outcomes* const outcomes : {&kind_of(entry), &all_.at(now_)}) {
      --outcomes->held;
      if (outcome) ++(outcomes->*outcome);
    }
  }

  // The roots and the constants were chosen on traces of RUBBoS and TPC-W. They keep recency in charge.
  double value(const Entry& entry, const Outcomes& kind) const {
    const double usual_rate = (all_.hits + 1) / (all_.time_held + 1);
    const double relative_rate = (kind.hits + assumed_hits) / (kind.time_held * usual_rate + assumed_hits);
    const double invalidations_in_a_stay = kind.invalidations / (kind.time_held + 1) * all_.held;
    const double share = std::max(1.0 * entry.charge / limits_.bytes, 1.0 / limits_.entries);
    return entry.of().mean_miss_microseconds() * std::sqrt(relative_rate) *
           weight_of_uses[entry.ranked.uses] / (1 + 0.3 * invalidations_in_a_stay) / share;
  }

  const Limits& limits_;
  Ranking ranking_;
  PastUses past_uses_;
  std::array<std::array<Outcomes, 4>, 128> kinds_;
  Outcomes all_;
  std::uint64_t now_ = 0;
  double floor_ = 0;
};

}  // namespace

std::unique_ptr<Replacement> expected_saving(const Limits& limits) {
  return std::make_unique<ExpectedSaving>(limits);
}

}  // namespace cbc::cache
