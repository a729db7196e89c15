// Turns a condition into boxes. SQL's logic has three values, so each part is asked either where it is TRUE
// or where it is FALSE, and a comparison is neither where its column is NULL.
#include <fmt/format.h>

#include <algorithm>

#include "cbc-core/cache/digest.hpp"
#include "cbc-core/modes/content-aware/planning/instance.hpp"

namespace cbc::aware {
namespace {

// Past these a condition is opaque as a whole, so that no query holds up its thread or the index.
constexpr std::size_t most_boxes = 1024, most_axes = 24, most_bytes_copied = 2 << 20;

struct TooIntricate {};

Cut lowest_value() { return {Cut::Place::before_values}; }
bool has_two_axes(const Layout::Column& column) { return column.in_order && column.in_order->collator; }

Boxes boxes_from(std::vector<Interval> intervals) {
  Boxes boxes;
  for (Interval& interval : intervals) {
    if (!interval.is_empty()) boxes.push_back({std::move(interval)});
  }
  return boxes;
}

Boxes equal_to(const std::vector<std::string>& values, const Layout::Column& column) {
  Boxes boxes;
  for (const std::string& value : values) {
    Box& box = boxes.emplace_back(Box{Interval::of_point(value, column.by_bytes)});
    if (has_two_axes(column)) box.push_back(Interval::of_point(value, *column.in_order));
  }
  return boxes;
}

// `holes` are in order.
Boxes all_values_but(const std::vector<Interval>& holes, const Axis& axis) {
  std::vector<Interval> gaps{{axis, lowest_value()}};
  for (const Interval& hole : holes) {
    gaps.back().high = hole.low;
    gaps.push_back({axis, hole.high});
  }
  return boxes_from(std::move(gaps));
}

// Under a deterministic collation LIKE compares bytes, whatever their order.
Interval starting_with(std::string prefix, const Axis& axis) {
  Interval interval{axis, prefix.empty() ? lowest_value() : Cut::below(prefix)};
  prefix.erase(prefix.find_last_not_of('\xff') + 1);
  if (prefix.empty()) return interval;
  prefix.back() = static_cast<char>(static_cast<unsigned char>(prefix.back()) + 1);
  interval.high = Cut::below(prefix);
  return interval;
}

// A BoxBuilder finds the boxes of one instance, or throws TooIntricate past the limits above.
class BoxBuilder {
 public:
  explicit BoxBuilder(const Instance& instance) : instance_{instance} {
    const std::string_view zone =
        std::string_view{instance.value_format}.substr(0, instance.value_format.find('\1'));
    in_utc_ = zone == "UTC" || zone == "Etc/UTC" || zone == "GMT";
  }

  Boxes where(const Condition& condition, bool truth) {
    using Kind = Condition::Kind;
    if (condition.kind == Kind::negation) return where(condition.parts[0], !truth);
    if (condition.kind != Kind::all && condition.kind != Kind::any) {
      auto boxes = condition.kind == Kind::opaque ? std::nullopt : test(condition, truth);
      return boxes ? std::move(*boxes) : opaque(condition.text, truth);
    }
    if (condition.parts.size() == 1) return where(condition.parts[0], truth);
    std::vector<Boxes> parts;
    parts.reserve(condition.parts.size());
    for (const Condition& part : condition.parts) parts.push_back(where(part, truth));
    // With the smallest first, the least is copied.
    std::stable_sort(parts.begin(), parts.end(),
                     [](const Boxes& a, const Boxes& b) { return a.size() < b.size(); });
    if (parts.empty()) return {Box{}};
    const bool needs_all = (condition.kind == Kind::all) == truth;
    Boxes boxes = std::move(parts.front());
    for (auto part = parts.begin() + 1; part != parts.end(); ++part) {
      if (needs_all) {
        boxes = both_of(boxes, *part);
      } else {
        boxes.insert(boxes.end(), std::move_iterator{part->begin()}, std::move_iterator{part->end()});
      }
      if (boxes.size() > most_boxes) throw TooIntricate{};
    }
    return boxes;
  }

  // A point, on an axis of its own, that stands for the claim. It is covered by the same claim, or by a box
  // that does not bound that axis.
  Boxes opaque(const Text& text, bool truth) {
    std::string claim =
        fmt::format("{} {} {}", truth, instance_.value_format,
                    instance_.sql(text, [](std::size_t column) { return fmt::format("c{}", column); }));
    for (const Text::Piece& piece : text.pieces) {
      if (piece.kind == Text::Piece::Kind::parameter && piece.index < instance_.parameters.size())
        claim += digest_of(piece.index);
    }
    return {{Interval::of_point(cache::sha256(claim), {first_opaque_axis + opaque_axes_++})}};
  }

 private:
  const std::string& digest_of(std::size_t parameter) {
    std::string& digest = digests_[parameter];
    const auto& [oid, bytes, binary] = instance_.parameters[parameter];
    if (digest.empty())
      digest = cache::sha256(fmt::format("{} {} {} {}", oid, binary, bytes.has_value(), bytes.value_or("")));
    return digest;
  }

  void spend(std::size_t bytes) {
    spent_ += bytes;
    if (spent_ > most_bytes_copied) throw TooIntricate{};
  }

  Boxes both_of(const Boxes& some, const Boxes& others) {
    Boxes boxes;
    for (const Box& one : some) {
      for (const Box& other : others) {
        spend(bytes_of(one) + bytes_of(other));
        if (auto box = intersection(one, other)) boxes.push_back(std::move(*box));
        if (!boxes.empty() && boxes.back().size() > most_axes) throw TooIntricate{};
      }
    }
    return boxes;
  }

  std::optional<Boxes> test(const Condition& test, bool truth) {
    using Kind = Condition::Kind;
    const Layout::Column& column = instance_.plan->layout->columns[test.column];
    if (test.kind == Kind::is_null) return null_test(column, truth);
    std::vector<std::string> values;
    bool has_null = false;
    for (const Operand& operand : test.operands) {
      const auto value = instance_.value_of(operand);
      spend(sizeof(Interval) + (value && value->bytes ? 4 * value->bytes->size() : 0));
      auto bytes = value && value->bytes ? ordered_bytes(column.source->type, *value, in_utc_) : std::nullopt;
      // Even a NULL's type has a say in the type of a list.
      const bool is_lone_null =
          value && !value->bytes && (test.operands.size() == 1 || (!operand.source && !operand.cast));
      if (!bytes && !is_lone_null) return std::nullopt;
      if (bytes) values.push_back(std::move(*bytes));
      has_null |= !bytes;
    }
    if (has_null && (!truth || values.empty())) return Boxes{};
    if (test.kind == Kind::one_of) return membership(std::move(values), column, truth);
    if (test.kind == Kind::like)
      return is_text(column.source->type) ? like(test, values[0], column, truth) : std::nullopt;
    if (!column.in_order) return std::nullopt;
    const Cut cut = test.kind == Kind::less ? Cut::below(values[0]) : Cut::above(values[0], *column.in_order);
    return boxes_from(
        {truth ? Interval{*column.in_order, lowest_value(), cut} : Interval{*column.in_order, cut}});
  }

  // A column with two axes is NULL on both or on neither. A comparison bounds only one, and `IS NOT NULL`
  // is about the one for ranges.
  static Boxes null_test(const Layout::Column& column, bool truth) {
    if (!truth)
      return {{Interval{has_two_axes(column) ? *column.in_order : column.by_bytes, lowest_value()}}};
    Box box{Interval::of_null(column.by_bytes)};
    if (has_two_axes(column)) box.push_back(Interval::of_null(*column.in_order));
    return {box};
  }

  static Boxes membership(std::vector<std::string> values, const Layout::Column& column, bool truth) {
    std::sort(values.begin(), values.end());
    values.erase(std::unique(values.begin(), values.end()), values.end());
    if (values.size() > most_boxes) throw TooIntricate{};
    if (truth) return equal_to(values, column);
    std::vector<Interval> holes;
    holes.reserve(values.size());
    for (const std::string& value : values) holes.push_back(Interval::of_point(value, column.by_bytes));
    return all_values_but(holes, column.by_bytes);
  }

  std::optional<Boxes> like(const Condition& test, const std::string& pattern, const Layout::Column& column,
                            bool truth) {
    const std::size_t wildcard = pattern.find_first_of("%_\\");
    if (wildcard == pattern.npos) return membership({pattern}, column, truth);
    const Interval prefix = starting_with(pattern.substr(0, wildcard), column.by_bytes);
    if (pattern.find_first_not_of('%', wildcard) == pattern.npos)
      return truth ? Boxes{{prefix}} : all_values_but({prefix}, column.by_bytes);
    return truth ? std::optional{both_of({{prefix}}, opaque(test.text, true))} : std::nullopt;
  }

  const Instance& instance_;
  bool in_utc_ = false;
  std::size_t spent_ = 0;
  std::map<std::size_t, std::string> digests_;
  std::uint32_t opaque_axes_ = 0;
};

}  // namespace

Boxes boxes_of(const Instance& instance) {
  try {
    return BoxBuilder{instance}.where(instance.plan->condition, true);
  } catch (const TooIntricate&) {
    return BoxBuilder{instance}.opaque(instance.plan->where, true);
  }
}

}  // namespace cbc::aware
