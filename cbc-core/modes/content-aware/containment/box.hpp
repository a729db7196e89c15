#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cbc-core/modes/content-aware/containment/collator.hpp"

// A predicate as geometry: the rows for which it is TRUE are a union of boxes, and a box is one interval on
// each of a few axes. Every axis runs from NULL, through all values in their order, to an end.
namespace cbc::aware {

// An Axis is one order of a column's values, or stands for a condition that is known only by its text.
struct Axis {
  std::uint32_t id = 0;
  bool is_discrete = false;            // See aware::is_discrete().
  const Collator* collator = nullptr;  // Null to compare bytes.
};

// A Cut is a place between two points of an axis.
struct Cut {
  enum class Place : std::uint8_t { before_null, before_values, below, above, end };

  static Cut below(std::string value) { return {Place::below, std::move(value)}; }
  // On a discrete axis this is the cut below the next value, so that neighbours leave no gap.
  static Cut above(std::string value, const Axis& axis);

  bool operator==(const Cut&) const = default;

  Place place = Place::before_null;
  std::string value;
};

int compare(const Cut& a, const Cut& b, const Axis& axis);

struct Interval {
  static Interval of_null(const Axis& axis) { return {axis, {}, {Cut::Place::before_values}}; }
  static Interval of_point(const std::string& value, const Axis& axis) {
    return {axis, Cut::below(value), Cut::above(value, axis)};
  }

  bool is_empty() const { return compare(low, high, axis) >= 0; }
  bool is_point() const;

  Axis axis;
  Cut low;
  Cut high{Cut::Place::end};
};

// A Box is sorted by axis, and has no empty interval. It spans the whole of any other axis.
using Box = std::vector<Interval>;
using Boxes = std::vector<Box>;

// For an axis that the box does not bound, an interval that spans any axis and lasts for ever.
const Interval& on_axis(const Box& box, std::uint32_t axis);

std::optional<Box> intersection(const Box& a, const Box& b);
bool overlap(const Box& a, const Box& b);
bool contains(const Box& outer, const Box& inner);
// Whether `outer` has the lowest corner of `box`.
bool contains_corner(const Box& outer, const Box& box);

// Appends boxes that make up what is in `box` and not in `hole`.
void subtract(Box box, const Box& hole, Boxes& rest);

std::size_t bytes_of(const Box& box);

// The spelling is equal for equal boxes, and only for them.
std::string spelling_of(const Boxes& boxes);

}  // namespace cbc::aware
