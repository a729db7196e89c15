#include "cbc-core/modes/content-aware/containment/checker.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <algorithm>
#include <map>
#include <unordered_map>
#include <utility>

#include "cbc-core/cache/key_hash.hpp"
#include "cbc-core/modes/content-aware/containment/interval_tree.hpp"

namespace cbc::aware {
namespace {

// A GeneralChecker is the paper's baseline. The query AND NOT each cached query in turn is unsatisfiable when
// no box is left.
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

// A Form is what the boxes of one template share. Forms with a range sort first, as they cover more.
struct Form {
  enum class Ranges : std::uint8_t { several, one, none };

  static Form of(const Region& region, const Box& box) {
    Form form{.columns = region.columns};
    for (const Interval& interval : box) {
      if (interval.is_point()) {
        form.point_axes.push_back(interval.axis.id);
      } else if (form.ranges == Ranges::none) {
        form.ranges = Ranges::one;
        form.range_axis = interval.axis.id;
      } else {
        form.ranges = Ranges::several;
      }
    }
    return form;
  }

  // The values on the point axes of the box's lowest corner or, if `whole`, of all of it, if there are such.
  std::optional<std::string> points_of(const Box& box, bool whole) const {
    std::string key;
    for (const std::uint32_t axis : point_axes) {
      const Interval& interval = on_axis(box, axis);
      const bool is_null = interval.low.place == Cut::Place::before_null;
      if ((whole && !interval.is_point()) || (!is_null && interval.low.place != Cut::Place::below))
        return std::nullopt;
      key.append(is_null ? "" : std::to_string(interval.low.value.size()))
          .append(":")
          .append(interval.low.value);
    }
    return key;
  }

  const Interval& range_of(const Box& box) const { return on_axis(box, range_axis); }

  auto operator<=>(const Form&) const = default;  // NOLINT(modernize-use-nullptr): clang 14 misreads it.

  Ranges ranges = Ranges::none;
  std::uint32_t range_axis = UINT32_MAX;
  std::vector<std::uint32_t> point_axes;
  Columns columns = 0;
};

// A TemplateChecker keeps the paper's merged aggregate predicates. Cached queries of one form share a hash
// table on the values that their boxes equal, and then a tree on their first range.
class TemplateChecker final : public Checker {
 public:
  void add(const Region& region) override {
    for (const Box& box : region.boxes) {
      const Form form = Form::of(region, box);
      aggregates_[form][*form.points_of(box, true)].insert({&region, &box}, form.range_of(box));
    }
  }

  void remove(const Region& region) override {
    for (const Box& box : region.boxes) {
      const Form form = Form::of(region, box);
      Aggregate& aggregate = aggregates_.at(form);
      const auto tree = aggregate.find(*form.points_of(box, true));
      tree->second.erase({&region, &box}, form.range_of(box));
      if (tree->second.empty()) aggregate.erase(tree);
      if (aggregate.empty()) aggregates_.erase(form);
    }
  }

  // If nothing has a box's lowest corner, that corner satisfies the query and no cached one.
  std::optional<Regions> cover(const Region& wanted) const override {
    Regions used;
    Boxes left;
    for (const Box& box : wanted.boxes) {
      if (!take_away(box, wanted.columns, used, left)) return std::nullopt;
    }
    while (!left.empty()) {
      const Box box = std::move(left.back());
      left.pop_back();
      if (used.size() + left.size() > most_steps || !take_away(box, wanted.columns, used, left))
        return std::nullopt;
    }
    std::sort(used.begin(), used.end());
    used.erase(std::unique(used.begin(), used.end()), used.end());
    return used;
  }

 private:
  using Aggregate = boost::unordered_flat_map<std::string, IntervalTree, cache::KeyHash>;

  bool take_away(const Box& box, Columns columns, Regions& used, Boxes& left) const {
    const IntervalTree::Entry* found = find(box, columns, true);
    if (!found) {
      found = find(box, columns, false);
      if (!found) return false;
      subtract(box, *found->box, left);
    }
    used.push_back(found->region);
    return true;
  }

  // A cached box that has all of this one, or its lowest corner.
  const IntervalTree::Entry* find(const Box& box, Columns columns, bool whole) const {
    for (const auto& [form, aggregate] : aggregates_) {
      const auto points = includes(form.columns, columns) ? form.points_of(box, whole) : std::nullopt;
      const auto tree = points ? aggregate.find(*points) : aggregate.end();
      if (tree == aggregate.end()) continue;
      const bool is_decided = whole && form.ranges != Form::Ranges::several;
      const auto accepts = [&](const IntervalTree::Entry& entry) {
        return is_decided || (whole ? contains(*entry.box, box) : contains_corner(*entry.box, box));
      };
      const auto& [axis, low, high] = form.range_of(box);
      if (const auto* const found = tree->second.find(axis, low, whole ? high : low, accepts)) return found;
    }
    return nullptr;
  }

  std::map<Form, Aggregate> aggregates_;
};

}  // namespace

std::unique_ptr<Checker> Checker::make(CheckerKind kind) {
  if (kind == CheckerKind::general) return std::make_unique<GeneralChecker>();
  return std::make_unique<TemplateChecker>();
}

}  // namespace cbc::aware
