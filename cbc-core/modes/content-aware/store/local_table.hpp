#pragma once

#include <deque>
#include <functional>
#include <unordered_map>

#include "cbc-core/modes/content-aware/planning/instance.hpp"
#include "cbc-core/modes/content-aware/store/statement.hpp"

namespace cbc::aware {

// A Sequence counts what reaches the index: batches of changes, and fills.
using Sequence = std::uint64_t;

// A SchemaAccess says how to reach one LocalSchema. After a failure there is a new one of each.
struct SchemaAccess {
  std::string connection_string;
  std::string schema;
  bool computes_alike = false;  // Its default locale is the origin's.
};

// A CachedQuery is a query whose rows the local table has, or is about to get.
struct CachedQuery : Region, std::enable_shared_from_this<CachedQuery> {
  // A top-N query that had more rows holds all those before its boundary, and some that tie with it.
  struct Top {
    std::string key;
    std::uint64_t depth = 0;
    std::vector<Value> boundary;
  };

  std::size_t memory() const;

  std::optional<Top> top;
  Statement selection;  // Its `sql` is only a condition.
  std::atomic<bool> is_gone = false;

  // For replacement.
  std::size_t row_bytes = 0;
  Duration miss_cost{};
  double uses = 0;
  std::uint64_t last_used = 0;
};

// The key is equal for the top-N queries that differ only in their depth and columns.
std::string top_key(const Instance& instance);

class LocalTable;

// A Fill is the rows of a miss, on their way into a local table.
struct Fill {
  // Where a column is in a row.
  struct Source {
    std::size_t field = 0;
    bool binary = true;
  };

  std::shared_ptr<LocalTable> table;
  std::shared_ptr<CachedQuery> query;
  Sequence ticket = 0;  // The rows show every change up to this one, and perhaps some after it.
  cache::Position position_before = 0;

  cache::Ended ended = 0;   // They show no transaction past these.
  std::string fingerprint;  // Of the session whose rights they prove.
  TimePoint fetched_at;
  std::map<std::size_t, Source> sources;  // By column.
  std::vector<std::string> rows;          // The bodies of DataRows.
};

// SpaceUsage is the sum over the tables of an index, which each table keeps up to date.
struct SpaceUsage {
  std::size_t queries = 0;
  std::size_t bytes = 0;
};

// A LocalTable is what is known of one table in the local database. Each of its rows is as the origin had it
// at the last change that was applied, in the columns that the row marks as known. The index's lock guards
// it.
class LocalTable {
 public:
  using Queries = std::vector<std::shared_ptr<CachedQuery>>;
  using Change = std::shared_ptr<const cache::Change>;

  LocalTable(const Plan& plan, std::shared_ptr<const SchemaAccess> store, std::uint64_t number,
             CheckerKind checker, SpaceUsage& usage);

  // Cached queries that have the instance's rows, if its role may read their columns. A top-N query among
  // them comes alone, and may turn out to have too few.
  std::optional<Queries> cover(const Instance& instance) const;
  void permit(const std::string& fingerprint, Columns columns);

  void add(const std::shared_ptr<CachedQuery>& query);
  void remove(const std::shared_ptr<CachedQuery>& query);
  // Removes the queries of fills under way too. Returns how many were cached.
  std::size_t remove_if(const std::function<bool(const CachedQuery&)>& doomed);
  const std::set<std::shared_ptr<CachedQuery>>& queries() const { return queries_; }

  void expect(const std::shared_ptr<Fill>& fill) { fills_.push_back(fill); }
  std::vector<std::shared_ptr<Fill>> fills() const;

  // The journal has the changes that are yet to be applied, and those that a fill under way may lack.
  void record(Sequence sequence, Change change);
  std::vector<Change> changes_after(Sequence sequence) const;
  void trim_journal(Sequence applied);
  std::size_t journal_bytes() const { return journal_bytes_; }

  // The size is measured now and then, and in between only added to.
  std::size_t row_bytes() const { return row_bytes_; }
  void set_row_bytes(std::size_t bytes);
  // From now on it counts for nothing in the usage, whatever is still done to it.
  void stop_counting();

  const std::shared_ptr<const Layout> layout;
  const std::shared_ptr<const SchemaAccess> access;
  const std::string name;  // In SQL.
  std::atomic<bool> is_gone = false;

  bool is_made = false;
  bool is_refused = false;  // The local database cannot hold it.
  Columns deciding_columns = 0;
  Sequence last_change = 0;
  Sequence last_fill = 0;
  std::vector<std::shared_ptr<Fill>> ready;
  std::uint64_t uses = 0;
  std::uint64_t changes = 0;
  std::uint64_t changes_in_vain = 0;  // Since it last had a query.

 private:
  std::shared_ptr<CachedQuery> find_top(const std::string& key, Columns columns, std::uint64_t depth) const;
  void update_usage();

  SpaceUsage* usage_;
  SpaceUsage share_;  // This table's part of it.
  std::size_t row_bytes_ = 0;
  std::unique_ptr<Checker> checker_;
  std::unordered_multimap<std::string_view, CachedQuery*> tops_;
  std::set<std::shared_ptr<CachedQuery>> queries_;
  std::size_t query_bytes_ = 0;
  std::unordered_map<std::string, Columns> permitted_;
  std::vector<std::weak_ptr<Fill>> fills_;
  std::deque<std::pair<Sequence, Change>> journal_;
  std::size_t journal_bytes_ = 0;
};

}  // namespace cbc::aware
