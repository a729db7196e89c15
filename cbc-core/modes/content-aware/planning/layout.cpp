#include "cbc-core/modes/content-aware/planning/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace cbc::aware {
namespace {

bool can_be_copied(const sql::Column& column) {
  return is_portable(column.type) &&
         (!column.collation || column.collation->provider != sql::Collation::Provider::other);
}

Layout::Column with_axes(Layout::Column column, std::size_t number, std::string_view encoding) {
  column.in_order =
      column.by_bytes = {static_cast<std::uint32_t>(2 * number), is_discrete(column.source->type)};
  if (const auto& collation = column.source->collation; collation && !orders_by_bytes(*collation)) {
    column.in_order = {column.by_bytes.id + 1, false, collator_for(*collation, encoding)};
    if (!column.in_order->collator) column.in_order.reset();
  }
  return column;
}

bool are_ordered_alike(const sql::Column& a, const sql::Column& b) {
  const bool same_kind =
      a.type == b.type || (is_integer(a.type) && is_integer(b.type)) || (is_text(a.type) && is_text(b.type));
  return same_kind && a.collation == b.collation;
}

}  // namespace

std::optional<Layout> Layout::of(const std::vector<std::shared_ptr<const sql::Relation>>& tables,
                                 std::string_view encoding) {
  Layout layout;
  for (const auto& table : tables) {
    if (table->kind != sql::Relation::Kind::table || table->columns.empty() || table->has_row_security ||
        !table->children.empty())
      return std::nullopt;
    const std::size_t side = layout.sides.size();
    for (std::size_t place = 0; place < table->columns.size(); ++place) {
      if (!can_be_copied(table->columns[place]) || layout.columns.size() == most_columns) continue;
      layout.columns.push_back(
          with_axes({side, place, &table->columns[place]}, layout.columns.size(), encoding));
    }
    std::vector<std::size_t>& key = layout.sides.emplace_back(Side{table}).key;
    for (const std::size_t place : table->key()) {
      const auto column = layout.find(side, table->columns[place].number);
      if (!column) return std::nullopt;
      key.push_back(*column);
    }
    if (key.empty()) return std::nullopt;
  }
  return layout;
}

// Whether a time with a zone equals one without depends on the session, and all sessions share the table.
bool Layout::can_join(std::size_t column, std::size_t other) const {
  const Column &a = columns[column], &b = columns[other];
  return a.side != b.side && (a.source->type == type::timestamptz) == (b.source->type == type::timestamptz);
}

// Equal columns share their axes, so that a condition on one side also bounds the other's rows.
void Layout::join(std::size_t column, std::size_t other) {
  equalities.insert(std::minmax(column, other));
  if (!are_ordered_alike(*columns[column].source, *columns[other].source)) return;
  Column kept = columns[column], dropped = columns[other];
  if (dropped.by_bytes.id < kept.by_bytes.id) std::swap(kept, dropped);
  for (Column& each : columns) {
    if (each.by_bytes.id != dropped.by_bytes.id) continue;
    each.by_bytes = kept.by_bytes;
    each.in_order = kept.in_order;
  }
}

bool Layout::joins_all_sides() const {
  std::vector<std::size_t> groups(sides.size());
  std::iota(groups.begin(), groups.end(), 0);
  for (const auto& [a, b] : equalities) {
    const std::size_t from = groups[columns[a].side], to = groups[columns[b].side];
    std::replace(groups.begin(), groups.end(), from, to);
  }
  return std::count(groups.begin(), groups.end(), groups.front()) == std::ssize(groups);
}

std::optional<std::size_t> Layout::find(std::size_t side, std::int16_t number) const {
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (columns[i].side == side && columns[i].source->number == number) return i;
  }
  return std::nullopt;
}

Columns Layout::columns_of(std::size_t side) const {
  Columns found = 0;
  for (std::size_t i = 0; i < columns.size(); ++i) found |= columns[i].side == side ? column_bit(i) : 0;
  return found;
}

Columns Layout::key_columns() const {
  Columns found = 0;
  for (const Side& side : sides) {
    for (const std::size_t column : side.key) found |= column_bit(column);
  }
  return found;
}

Columns Layout::join_columns() const {
  Columns found = 0;
  for (const auto& [a, b] : equalities) found |= column_bit(a) | column_bit(b);
  return found;
}

std::vector<std::size_t> Layout::list(Columns some) const {
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (some & column_bit(i)) found.push_back(i);
  }
  return found;
}

std::string Layout::name() const {
  std::string text;
  for (const Side& side : sides) text += (text.empty() ? "" : " joined with ") + side.table->qualified_name();
  return text;
}

std::string Layout::identity() const {
  std::string text;
  for (const Side& side : sides) text += fmt::format("{} ", fmt::ptr(side.table.get()));
  for (const auto& [a, b] : equalities) text += fmt::format("{}={} ", a, b);
  return text;
}

}  // namespace cbc::aware
