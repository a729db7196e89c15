#include <algorithm>
#include <map>
#include <unordered_map>
#include <utility>

#include "cbc-core/cache/store.hpp"
#include "cbc-core/content-aware/containment/interval_tree.hpp"

namespace cbc::aware {
namespace {

// What the instances of one template have in common. Forms with a range sort first, as they cover more.
struct Form {
  static Form of(const Region& region, const Box& box) {
    Form form{.columns = region.columns};
    for (const Interval& interval : box) {
      if (interval.is_point()) {
        form.point_axes.push_back(interval.axis.id);
      } else if (std::exchange(form.has_only_points, false)) {
        form.range_axis = interval.axis.id;
      }
    }
    return form;
  }

  // Of the box's lowest corner. Nothing if that is just above a value, where no point is.
  std::optional<std::string> points_of(const Box& box) const {
    std::string key;
    for (const std::uint32_t axis : point_axes) {
      const Interval* const interval = interval_on(box, axis);
      if (interval && interval->low.place == Cut::Place::above) return std::nullopt;
      if (interval && interval->low.place == Cut::Place::below) key += interval->low.value;
      key += '\0';
    }
    return key;
  }

  const Interval& range_of(const Box& box) const {
    static const Interval whole;
    const Interval* const interval = has_only_points ? nullptr : interval_on(box, range_axis);
    return interval ? *interval : whole;
  }

  auto operator<=>(const Form&) const = default;  // NOLINT(modernize-use-nullptr): clang 14 misreads it.

  bool has_only_points = true;
  std::uint32_t range_axis = 0;
  std::vector<std::uint32_t> point_axes;
  Columns columns = 0;
};

// A hash table on the values that a form's boxes equal, then a tree on their first range.
class TemplateChecker final : public Checker {
 public:
  void add(const Region& region) override {
    for (const Box& box : region.boxes) {
      const Form form = Form::of(region, box);
      aggregates_[form][*form.points_of(box)].insert({&region, &box}, form.range_of(box));
    }
  }

  void remove(const Region& region) override {
    for (const Box& box : region.boxes) {
      const Form form = Form::of(region, box);
      Aggregate& aggregate = aggregates_.at(form);
      const auto tree = aggregate.find(*form.points_of(box));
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
      if (used.size() > most_steps || !take_away(box, wanted.columns, used, left)) return std::nullopt;
    }
    std::sort(used.begin(), used.end());
    used.erase(std::unique(used.begin(), used.end()), used.end());
    return used;
  }

 private:
  using Aggregate = std::unordered_map<std::string, IntervalTree, cache::KeyHash>;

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

  const IntervalTree::Entry* find(const Box& box, Columns columns, bool whole) const {
    const auto accepts = [&](const IntervalTree::Entry& entry) {
      return whole ? contains(*entry.box, box) : contains_corner(*entry.box, box);
    };
    for (const auto& [form, aggregate] : aggregates_) {
      const auto points = includes(form.columns, columns) ? form.points_of(box) : std::nullopt;
      const auto tree = points ? aggregate.find(*points) : aggregate.end();
      if (tree == aggregate.end()) continue;
      const Interval& range = form.range_of(box);
      if (const auto* const found = tree->second.find(range.low, whole ? range.high : range.low, accepts))
        return found;
    }
    return nullptr;
  }

  std::map<Form, Aggregate> aggregates_;
};

}  // namespace

std::unique_ptr<Checker> template_checker() { return std::make_unique<TemplateChecker>(); }

}  // namespace cbc::aware
