#pragma once

#include <condition_variable>
#include <mutex>

#include "cbc-core/link/messages.hpp"
#include "cbc-core/modes/content-aware/store/local_table.hpp"
#include "cbc-core/modes/content-aware/store/write_rates.hpp"
#include "cbc-core/session/gate.hpp"

namespace cbc::aware {

// OriginTraits are what the local database must have in common with the origin.
struct OriginTraits {
  std::string server;
  std::uint32_t major_version = 0;
  std::string encoding;
  sql::Collation locale;

  bool operator==(const OriginTraits&) const = default;
};

struct Statistics {
  bool is_open = false;
  std::string outage;  // Why it is not, once it has been tried.
  std::uint64_t hits = 0;
  std::uint64_t fills = 0;
  std::uint64_t invalidations = 0;
  std::uint64_t evictions = 0;
  std::uint64_t queries = 0;
  std::uint64_t bytes = 0;
  std::uint64_t limit = 0;
  std::uint64_t suspended_tables = 0;
};

// The CacheIndex, as in the paper, knows which queries the local tables can answer, and what must yet be done
// to them. Sessions, the link and the consistency manager meet here, and none of its calls touches a
// database. It is thread-safe.
//
// A hit waits until its table has every change that the edge had received when the hit was asked for. The
// lease and the fence are about what has been received, so they hold for local tables too.
class CacheIndex {
 public:
  // `follow` asks for a table's rows. It must not call back.
  CacheIndex(const Options& options, std::function<void(sql::Oid)> follow)
      : options_{options}, follow_{std::move(follow)} {}

  // For sessions: index_lookup.cpp.

  // A Cover is the cached queries that together contain a read's rows.
  struct Cover {
    // Ask after the local query has run: a query goes before any of its rows can.
    bool holds() const;

    std::shared_ptr<LocalTable> table;
    LocalTable::Queries queries;
  };
  struct Behind {};
  struct Uncovered {};

  // Awaited is what one read waits for. It is fixed at the first look, so that later work cannot starve it.
  struct Awaited {
    std::optional<Sequence> changes;
    std::optional<Sequence> fills;
  };

  // After Behind, `wake` is called when it is worth looking again.
  std::variant<Cover, Behind, Uncovered> look_up(const Instance& instance, Awaited& awaited,
                                                 const session::Waker& wake);
  void note_hit(const Cover& cover, Duration cost);
  void forget(const Cover& cover);
  // Whether the plan could ever be answered from this local database.
  bool suits(const Plan& plan) const;

  // Call it before a miss is sent. Null if its rows would not be taken.
  std::shared_ptr<Fill> begin_fill(const Instance& instance, TimePoint now);
  void complete_fill(std::shared_ptr<Fill> fill, const std::string& fingerprint, cache::Ended ended);

  // For the link: index_changes.cpp.

  void on_catalog(const sql::CatalogUpdate& update);
  void on_following(const link::FollowingRows& following);
  void on_progress(link::Progress& progress, TimePoint now);
  void on_link_lost();
  void purge();

  // For the consistency manager: index_work.cpp.

  // A Task is what one round of Work must write to one table.
  struct Task {
    std::shared_ptr<LocalTable> table;
    Columns deciding_columns = 0;
    std::vector<LocalTable::Change> changes;
    std::vector<std::shared_ptr<Fill>> fills;
    std::vector<LocalTable::Change> replays;  // After the fills, which may have brought older rows.
    std::size_t bytes_written = 0;
  };

  struct Work {
    std::vector<std::shared_ptr<LocalTable>> to_drop;
    std::vector<Task> tasks;
    Sequence sequence = 0;
    bool has_stuck_fill = false;  // It waits for WAL that nobody may be going to flush.
    bool is_for_other_origin = false;
  };

  // Nothing once stop() has been called. Another origin than one that was ruled out does not wait for the
  // time.
  std::optional<OriginTraits> await_origin(TimePoint not_before);
  void open(std::shared_ptr<const SchemaAccess> access, const OriginTraits& origin);
  // Empties the index. Any thread may report that one life of the store has failed, and take() throws it.
  // With `ruled_out`, no plan suits while that is the origin, so replies are stored as exact matches.
  void close(const std::string& reason, const std::optional<OriginTraits>& ruled_out = std::nullopt);
  void report_failure(const SchemaAccess& access, const std::string& reason);
  void stop();

  Work take(TimePoint until);
  // A row may have entered these queries, and the table lacks it. Call it before the commit.
  void remove_if(LocalTable& table, const std::function<bool(const CachedQuery&)>& doomed);
  void finish(Work work);
  void refuse(LocalTable& table);
  void give_up(const std::shared_ptr<LocalTable>& table, bool is_to_blame);

  // For replacement: index_space.cpp.

  using Survivor = std::pair<std::shared_ptr<LocalTable>, std::shared_ptr<CachedQuery>>;

  std::size_t bytes() const;
  std::vector<std::shared_ptr<LocalTable>> made_tables() const;
  void note_size(LocalTable& table, std::size_t row_bytes);
  std::size_t query_count() const;
  // Keeps the most beneficial queries, up to this share of their summed sizes or to `at_least` bytes, and
  // no more than `most_kept` of them.
  std::vector<Survivor> evict(double kept_share, std::size_t at_least, std::size_t most_kept);
  Statistics statistics(TimePoint now) const;

 private:
  bool is_usable(const Instance& instance) const;
  double uses_of(const CachedQuery& query) const;
  std::vector<std::shared_ptr<LocalTable>> copies_of(sql::Oid table) const;
  void add_change(const std::shared_ptr<const cache::Change>& change, TimePoint now);
  void queue_ready_fills();
  void discard(std::shared_ptr<LocalTable> table);
  void discard_all();
  void wake_waiters();

  const Options& options_;
  const std::function<void(sql::Oid)> follow_;

  mutable std::mutex mutex_;
  std::condition_variable has_work_;
  bool is_stopped_ = false;
  std::optional<OriginTraits> origin_;
  std::optional<OriginTraits> opened_for_;
  std::optional<OriginTraits> ruled_out_;
  std::shared_ptr<const SchemaAccess> access_;  // Null while there is no local database.
  std::string failure_;

  std::map<std::string, std::shared_ptr<LocalTable>> tables_;  // By the identity of their layouts.
  SpaceUsage usage_;
  std::uint64_t tables_made_ = 0;
  std::map<sql::Oid, bool> followed_;  // True once confirmed.
  WriteRates rates_{options_};

  cache::Position position_ = 0;
  cache::Ended ended_ = 0;
  Sequence received_ = 0;
  Sequence applied_ = 0;
  std::vector<std::shared_ptr<Fill>> fetched_;
  std::set<std::shared_ptr<LocalTable>> due_;
  std::vector<std::shared_ptr<LocalTable>> to_drop_;
  std::vector<session::Waker> waiters_;

  Statistics totals_;
  Duration hit_cost_{};  // A moving mean.
};

}  // namespace cbc::aware
