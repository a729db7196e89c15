#pragma once

#include "cbc-core/cache/query_memo.hpp"
#include "cbc-core/cache/result_cache.hpp"
#include "cbc-core/session/client_memory.hpp"
#include "cbc-core/session/conversation.hpp"
#include "cbc-core/session/counters.hpp"
#include "cbc-core/session/deputy.hpp"
#include "cbc-core/session/flights.hpp"
#include "cbc-core/session/gate.hpp"
#include "cbc-core/session/pending.hpp"
#include "cbc-core/session/prepared.hpp"

namespace cbc::net {
class Loop;
}

namespace cbc::session {

// What all the sessions of an edge have in common.
struct Shared {
  // Drops what the changes affect, and what was held back until now.
  void invalidate(std::span<const cache::Change> changes, TimePoint now) {
    const std::lock_guard lock{invalidating};
    results.drop(templates.match(changes, now));
  }

  // The last step of taking in a Progress, after which sessions rely on it.
  void on_applied(const link::Mark& applied, TimePoint now) {
    pending.on_applied(applied.ended);
    gate.on_progress(applied, now);
  }

  cache::TemplateRegistry templates;
  cache::ResultCache results;
  Gate gate;
  Flights flights{results, gate};
  Pending pending;
  PreparedTable prepared;
  ClientMemory client_memory;
  Deputy* deputy = nullptr;
  // Without this only writes are fenced, and a hit may be older than an earlier read.
  bool holds_reads = true;

  // Changes whenever every session must have its settings read again. Zero while there is no catalog.
  std::atomic<std::uint64_t> epoch = 0;

  std::atomic<std::size_t> largest_result = 0;
  std::atomic<std::size_t> largest_message = 0;
  std::atomic<bool> defer_begin = true;
  std::atomic<Duration> fence_wait{};

  // Sessions report their writes and do not fence them, because no changes come from the WAL.
  std::atomic<bool> reports_writes = false;
  std::function<void(std::vector<cache::Change>)> send_report;
  std::mutex invalidating;
};

// What the sessions of one thread have in common.
class Worker {
 public:
  explicit Worker(Shared& edge) : shared{edge}, prepared{edge.prepared}, memo_{edge.templates} {}

  std::shared_ptr<const cache::Query> query(std::string_view sql, const sql::Dialect& dialect) {
    return memo_.query(sql, dialect);
  }

  Counters& counters_for(const cache::Template& of) { return of.is_counted ? counters : discarded_; }

  std::size_t high_water() const { return std::min(session::high_water, room); }

  Shared& shared;
  // ClientMemory::room() as of the event under way, so that all its steps agree.
  std::size_t room = shared.client_memory.room();
  Counters counters;
  PreparedMemo prepared;

 private:
  cache::QueryMemo memo_;
  Counters discarded_;
};

// The loop of each thread that has sessions.
using Loops = std::map<const Worker*, net::Loop*>;

}  // namespace cbc::session
