#pragma once

#include "cbc-core/cache/moving_times.hpp"
#include "cbc-core/cache/query_memo.hpp"
#include "cbc-core/cache/result_cache.hpp"
#include "cbc-core/session/counters.hpp"
#include "cbc-core/session/gate.hpp"
#include "cbc-core/session/pending.hpp"
#include "cbc-core/session/session.hpp"
#include "cbc-core/session/shared_misses.hpp"
#include "cbc-core/session/statements.hpp"
#include "cbc-core/session/transitions.hpp"

namespace cbc::net {
class Loop;
}

namespace cbc::session {

// A WritePolicy is how an edge keeps its own answers from falling behind what the origin has told its
// clients.
enum class WritePolicy {
  none,          // It does not.
  report,        // Each session tells from their templates what its writes have changed.
  fence_writes,  // A commit's reply waits for its invalidations.
  fence_all,     // So does any reply that may show a state.
};

// A WriteReport is what one transaction may have written, under WritePolicy::report.
struct WriteReport {
  std::vector<cache::Change> changes;
  std::vector<std::shared_ptr<const cache::Template>> writers;
  bool is_unknown = false;  // Anything may have been written, whatever `writers` has.
};

// A Database is all that an edge knows of one database: its catalog and templates, its results, Applied, Seen
// and the lease. It has no socket, and all threads share it.
struct Database {
  // Sessions that read from a standby have none, and so nothing that a write could outdate.
  bool has_cache() const { return write_policy != WritePolicy::none; }
  // Drops what the changes affect, and what was held back until now.
  void invalidate(std::span<const cache::Change> changes, TimePoint now) {
    const std::lock_guard lock{invalidating};
    results.drop(templates.match(changes, now));
  }
  // This is the last step of taking in a Progress, after which sessions rely on it.
  void on_applied(const link::Mark& applied, TimePoint now) {
    pending.on_applied(applied.ended);
    gate.on_progress(applied, now);
  }

  cache::TemplateRegistry templates;
  cache::ResultCache results;
  Gate gate;
  SharedMisses shared_misses{results, gate};
  PendingActions pending;
  PreparedTable prepared;
  Transitions transitions;
  CustomNames custom_names;
  cache::MovingTimes moving_times;
  // It changes whenever every session must have its settings read again, and is zero without a catalog.
  std::atomic<std::uint64_t> epoch = 0;
  std::atomic<WritePolicy> write_policy = WritePolicy::none;
  // It is called on the session's thread, before the client hears of the commit.
  std::function<void(WriteReport)> send_report;
  std::mutex invalidating;
};

// Options are what the operator has set for all sessions. A reload may change them at any time.
struct Options {
  ClientMemory client_memory;
  std::atomic<std::size_t> largest_result = 0;
  std::atomic<std::size_t> largest_message = 0;
  std::atomic<bool> defer_begin = true;
  std::atomic<Duration> fence_wait{};
};

// A Worker has the counters and memos of one thread's sessions, which so need no lock.
class Worker {
 public:
  Worker(Database& served, Options& given) : database{served}, options{given} {}

  std::shared_ptr<const cache::Query> query(std::string_view sql, const sql::Dialect& dialect) {
    return memo_.query(sql, dialect);
  }
  Counters& counters_for(const cache::Template& of) { return of.is_counted ? counters : discarded_; }
  std::size_t high_water() const { return std::min(session::high_water, room); }

  Database& database;
  Options& options;
  // This is ClientMemory::room() as of the event under way, so that all its steps agree.
  std::size_t room = options.client_memory.room();
  Counters counters;
  PreparedMemo prepared{database.prepared};

 private:
  cache::QueryMemo memo_{database.templates};
  Counters discarded_;
};

// The loop of each thread that has sessions.
using Loops = std::map<const Worker*, net::Loop*>;

}  // namespace cbc::session
