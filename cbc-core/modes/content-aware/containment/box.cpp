#include "cbc-core/modes/content-aware/containment/box.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbc::aware {
namespace {

using Place = Cut::Place;

bool has_value(const Cut& cut) { return cut.place == Place::below || cut.place == Place::above; }

// Adds the whole axis if the box does not bound it yet.
Interval& interval_for(Box& box, const Axis& axis) {
  const auto next =
      std::find_if(box.begin(), box.end(), [&](const Interval& i) { return i.axis.id >= axis.id; });
  return next != box.end() && next->axis.id == axis.id ? *next : *box.insert(next, Interval{axis});
}

// `test` gets each interval of `a`, and that of `b` on the same axis.
template <typename Test>
bool on_every_axis(const Box& a, const Box& b, Test test) {
  return std::all_of(a.begin(), a.end(),
                     [&](const Interval& own) { return test(own, on_axis(b, own.axis.id)); });
}

}  // namespace

Cut Cut::above(std::string value, const Axis& axis) {
  if (!axis.is_discrete) return {Place::above, std::move(value)};
  for (auto byte = value.rbegin(); byte != value.rend(); ++byte) {
    *byte = static_cast<char>(static_cast<unsigned char>(*byte) + 1);
    if (*byte != 0) return below(std::move(value));
  }
  return {Place::end};
}

int compare(const Cut& a, const Cut& b, const Axis& axis) {
  if (has_value(a) && has_value(b)) {
    const int order = axis.collator ? axis.collator->compare(a.value, b.value) : a.value.compare(b.value);
    if (order != 0) return order;
  }
  return static_cast<int>(a.place) - static_cast<int>(b.place);
}

bool Interval::is_point() const {
  if (low.place == Place::before_null) return high.place == Place::before_values;
  return low.place == Place::below && high == Cut::above(low.value, axis);
}

const Interval& on_axis(const Box& box, std::uint32_t axis) {
  static const Interval whole;
  const auto found =
      std::find_if(box.begin(), box.end(), [&](const Interval& i) { return i.axis.id == axis; });
  return found == box.end() ? whole : *found;
}

std::optional<Box> intersection(const Box& a, const Box& b) {
  if (!overlap(a, b)) return std::nullopt;
  Box both = a;
  for (const Interval& bound : b) {
    Interval& own = interval_for(both, bound.axis);
    if (compare(own.low, bound.low, own.axis) < 0) own.low = bound.low;
    if (compare(bound.high, own.high, own.axis) < 0) own.high = bound.high;
  }
  return both;
}

bool overlap(const Box& a, const Box& b) {
  return on_every_axis(a, b, [](const Interval& own, const Interval& other) {
    return compare(own.low, other.high, own.axis) < 0 && compare(other.low, own.high, own.axis) < 0;
  });
}

bool contains(const Box& outer, const Box& inner) {
  return on_every_axis(outer, inner, [](const Interval& own, const Interval& other) {
    return compare(own.low, other.low, own.axis) <= 0 && compare(other.high, own.high, own.axis) <= 0;
  });
}

bool contains_corner(const Box& outer, const Box& box) {
  return on_every_axis(outer, box, [](const Interval& own, const Interval& other) {
    return compare(own.low, other.low, own.axis) <= 0 && compare(other.low, own.high, own.axis) < 0;
  });
}

void subtract(Box box, const Box& hole, Boxes& rest) {
  if (!overlap(box, hole)) return rest.push_back(std::move(box));
  for (const Interval& bound : hole) {
    Interval& own = interval_for(box, bound.axis);
    if (compare(own.low, bound.low, own.axis) < 0) {
      interval_for(rest.emplace_back(box), own.axis).high = bound.low;
      own.low = bound.low;
    }
    if (compare(bound.high, own.high, own.axis) < 0) {
      interval_for(rest.emplace_back(box), own.axis).low = bound.high;
      own.high = bound.high;
    }
  }
}

std::size_t bytes_of(const Box& box) {
  std::size_t sum = sizeof(Box);
  for (const Interval& interval : box)
    sum += sizeof interval + interval.low.value.size() + interval.high.value.size();
  return sum;
}

std::string spelling_of(const Boxes& boxes) {
  std::string text;
  for (const Box& box : boxes) {
    for (const auto& [axis, low, high] : box) {
      for (const Cut* const cut : {&low, &high})
        text +=
            fmt::format("{} {} {}:{}", axis.id, static_cast<int>(cut->place), cut->value.size(), cut->value);
    }
    text += ';';
  }
  return text;
}

}  // namespace cbc::aware
