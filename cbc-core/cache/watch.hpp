#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "cbc-core/cache/change.hpp"
#include "cbc-core/sql/verdict.hpp"

namespace cbc::cache {

enum class Granularity { coarse, fine, row };

// Stands for the results of one watch with given key values. A collision only drops too much.
using Tag = std::uint64_t;

// Which changes affect a result. Templates with the same rule share one watch, so that the cost of a change
// does not grow with their number.
struct WatchRule {
  std::vector<sql::Oid> tables;
  std::vector<std::string> key_columns;
  std::optional<std::vector<std::string>> read_columns;  // Absent if a change to any column counts.

  auto operator<=>(const WatchRule&) const = default;  // NOLINT(modernize-use-nullptr): clang 14 misreads it.
};

// The bindings of a read that may be used as its key. At most one has a list of values.
std::vector<sql::Binding> key_bindings(const sql::Read& read, Granularity granularity, bool is_only_read);

WatchRule watch_rule(const sql::Read& read, const std::vector<sql::Binding>& keys, Granularity granularity);

class Watch {
 public:
  Watch(WatchRule rule, std::string table_name, std::uint64_t id)
      : rule_{std::move(rule)}, table_name_{std::move(table_name)}, id_{id} {}

  const WatchRule& rule() const { return rule_; }
  const std::string& table_name() const { return table_name_; }

  // Drops all of this watch's results by moving to a new generation, or adds the tags of those to drop.
  void match(const Change& change, std::vector<Tag>& dropped);

  Tag tag(const std::vector<std::string>& key_values) const;
  // For results whose key values have no sure spelling. Every matching change drops it.
  Tag tag_of_unknown_key() const { return tag({}); }

  std::uint64_t generation() const { return generation_; }
  std::uint64_t matches() const { return matches_; }

 private:
  bool match_row(const Row& row, std::vector<Tag>& dropped) const;

  WatchRule rule_;
  std::string table_name_;
  std::uint64_t id_;
  std::atomic<std::uint64_t> generation_ = 0;
  std::atomic<std::uint64_t> matches_ = 0;
};

}  // namespace cbc::cache
