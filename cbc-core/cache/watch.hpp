#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "cbc-core/cache/change.hpp"
#include "cbc-core/sql/verdict.hpp"

namespace cbc::cache {

enum class Granularity { coarse, fine, row };

// A Tag stands for the results of one watch with given key values. A collision only drops too much.
using Tag = std::uint64_t;

// A WatchRule says which changes affect a result. Templates with the same rule share one watch, so that the
// cost of a change does not grow with their number.
struct WatchRule {
  std::vector<Channel> channels;
  std::vector<std::string> key_columns;
  std::optional<std::vector<std::string>> read_columns;  // Absent if a change to any column counts.
  std::vector<Channel> ignored_writers;
  // If the results are lookups by this unique key, an insert spares those that found their row.
  std::vector<std::string> unique_columns;

  auto operator<=>(const WatchRule&) const = default;  // NOLINT(modernize-use-nullptr): clang 14 misreads it.
};

// A NeededWatch is a rule that a template needs, and where its instances have the key columns' values.
struct NeededWatch {
  WatchRule rule;
  std::string name;
  std::vector<sql::Binding> keys;
};

NeededWatch watch_needed_by(const sql::Read& read, Granularity granularity, bool is_only_read);

// A Drop names the results of one watch that a write affects: those with these tags, or else all.
struct Drop {
  bool is_total() const { return tags.empty(); }

  std::vector<Tag> tags;
};

// A Watch says, by one rule, which results a change invalidates. It may name too many, but never too few.
class Watch {
 public:
  Watch(WatchRule rule, std::string name, std::uint64_t id)
      : rule_{std::move(rule)}, name_{std::move(name)}, id_{id} {}

  const WatchRule& rule() const { return rule_; }
  const std::string& name() const { return name_; }
  std::uint64_t id() const { return id_; }

  // Nothing if the change affects no result.
  std::optional<Drop> match(const Change& change) const;
  // A total drop moves to a new generation. Tags are for the caller to drop.
  void apply(const Drop& drop) {
    ++matches_;
    if (drop.is_total()) ++generation_;
  }

  Tag tag(const std::vector<std::string>& key_values) const;
  // This tags results whose key values have no sure spelling. Every matching change drops it.
  Tag tag_of_unknown_key() const { return tag({}); }
  // This tags lookups by a unique key that are not known to have found their row.
  Tag tag_of_missing_row() const { return ~tag({}); }

  std::uint64_t generation() const { return generation_; }
  std::uint64_t matches() const { return matches_; }

 private:
  Drop match_insert_among_lookups(const Row& row) const;
  bool match_row(const Row& row, const std::vector<std::string>& columns, std::vector<Tag>& dropped) const;

  WatchRule rule_;
  std::string name_;
  std::uint64_t id_;
  std::atomic<std::uint64_t> generation_ = 0;
  std::atomic<std::uint64_t> matches_ = 0;
};

}  // namespace cbc::cache
