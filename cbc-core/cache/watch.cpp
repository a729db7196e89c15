#include "cbc-core/cache/watch.hpp"

#include <xxhash.h>

#include <algorithm>
#include <utility>

namespace cbc::cache {
namespace {

// The bindings of a read that may be used as its key. At most one has a list of values.
std::vector<sql::Binding> key_bindings(const sql::Read& read, Granularity granularity, bool is_only_read) {
  const auto those = [&](auto wanted) {
    std::vector<sql::Binding> chosen;
    bool has_list = false;
    for (const sql::Binding& binding : read.bindings) {
      if (!wanted(binding.column) || (binding.values.size() > 1 && std::exchange(has_list, true))) continue;
      chosen.push_back(binding);
    }
    return chosen;
  };
  if (granularity == Granularity::coarse) return {};
  if (granularity == Granularity::fine) {
    auto key = those([](const sql::Column& column) { return column.in_primary_key; });
    return is_only_read && key.size() == read.primary_key_size ? key : std::vector<sql::Binding>{};
  }
  // Without old rows in the WAL, only the identity's old values are known, and one unknown value would
  // spoil the whole key.
  auto identity = those([](const sql::Column& column) { return column.in_identity; });
  return read.logs_old_rows || identity.empty() ? those([](const sql::Column&) { return true; }) : identity;
}

}  // namespace

NeededWatch watch_needed_by(const sql::Read& read, Granularity granularity, bool is_only_read) {
  NeededWatch need{{read.tables}, read.name, key_bindings(read, granularity, is_only_read)};
  for (const sql::Binding& key : need.keys) need.rule.key_columns.push_back(key.column.name);
  return need;
}

std::optional<Drop> Watch::match(const Change& change) const {
  if (std::count(rule_.ignored_writers.begin(), rule_.ignored_writers.end(), change.writer))
    return std::nullopt;
  if (const auto& read = rule_.read_columns, &changed = change.changed_columns; read && changed) {
    if (std::find_first_of(read->begin(), read->end(), changed->begin(), changed->end()) == read->end())
      return std::nullopt;
  }
  if (!rule_.unique_columns.empty() && change.after && !change.before)
    return match_insert_among_lookups(*change.after);
  Drop drop;
  const bool by_key = !rule_.key_columns.empty() &&
                      (!change.before || match_row(*change.before, rule_.key_columns, drop.tags)) &&
                      (!change.after || match_row(*change.after, rule_.key_columns, drop.tags));
  if (!by_key) return Drop{};
  drop.tags.push_back(tag_of_unknown_key());
  return drop;
}

Drop Watch::match_insert_among_lookups(const Row& row) const {
  Drop drop{{tag_of_unknown_key()}};
  if (rule_.key_columns.empty() || !match_row(row, rule_.key_columns, drop.tags))
    drop.tags.push_back(tag_of_missing_row());
  // If a lookup has found this very key, then its row was deleted, and the report of that may yet be on its
  // way from another edge. The writer must still see its own row.
  match_row(row, rule_.unique_columns, drop.tags);
  return drop;
}

// False if the row's values in those columns are unknown.
bool Watch::match_row(const Row& row, const std::vector<std::string>& columns,
                      std::vector<Tag>& dropped) const {
  std::vector<std::string> values;
  for (const std::string& column : columns) {
    const auto cell = std::find_if(row.begin(), row.end(), [&](const Cell& c) { return c.column == column; });
    if (cell == row.end()) return false;
    if (!cell->value) return true;  // NULL equals nothing.
    values.push_back(*cell->value);
  }
  dropped.push_back(tag(values));
  return true;
}

Tag Watch::tag(const std::vector<std::string>& key_values) const {
  Tag hash = XXH3_64bits(&id_, sizeof id_);
  for (const std::string& value : key_values) hash = XXH3_64bits_withSeed(value.data(), value.size(), hash);
  return hash;
}

}  // namespace cbc::cache
