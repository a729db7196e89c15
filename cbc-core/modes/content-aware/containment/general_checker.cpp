#include <algorithm>
#include <unordered_map>
#include <utility>

#include "cbc-core/modes/content-aware/containment/checker.hpp"

namespace cbc::aware {
namespace {

class GeneralChecker final : public Checker {
 public:
  void add(const Region& region) override {
    places_[&region] = regions_.size();
    regions_.push_back(&region);
  }

  void remove(const Region& region) override {
    const std::size_t place = places_.at(&region);
    regions_[place] = regions_.back();
    places_[regions_[place]] = place;
    regions_.pop_back();
    places_.erase(&region);
  }

  // The newest come first: one of them may be this very query, which older ones would only cut to pieces.
  std::optional<Regions> cover(const Region& wanted) const override {
    Regions used;
    Boxes left = wanted.boxes;
    for (auto region = regions_.rbegin(); region != regions_.rend() && !left.empty(); ++region) {
      if (includes((*region)->columns, wanted.columns) && take_away(**region, left)) used.push_back(*region);
      if (left.size() > most_steps || used.size() > most_steps) return std::nullopt;
    }
    return left.empty() ? std::optional{used} : std::nullopt;
  }

 private:
  // Whether the region had any part of what was left.
  static bool take_away(const Region& region, Boxes& left) {
    bool had_part = false;
    for (const Box& hole : region.boxes) {
      if (left.size() > most_steps) break;
      const auto touched =
          std::partition(left.begin(), left.end(), [&](const Box& box) { return !overlap(box, hole); });
      Boxes pieces{std::move_iterator{touched}, std::move_iterator{left.end()}};
      left.erase(touched, left.end());
      had_part |= !pieces.empty();
      for (Box& piece : pieces) subtract(std::move(piece), hole, left);
    }
    return had_part;
  }

  Regions regions_;
  std::unordered_map<const Region*, std::size_t> places_;
};

}  // namespace

std::unique_ptr<Checker> general_checker() { return std::make_unique<GeneralChecker>(); }

}  // namespace cbc::aware
