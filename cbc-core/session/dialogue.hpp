#pragma once

#include <deque>

#include "cbc-core/session/conversation.hpp"
#include "cbc-core/session/execution.hpp"
#include "cbc-core/session/probe.hpp"
#include "cbc-core/session/settings.hpp"
#include "cbc-core/session/database.hpp"
#include "cbc-core/session/statements.hpp"

namespace cbc::session {

// A reply that will be stored if it turns out that it may be.
struct Fill {
  cache::ResultCache::Ticket ticket;
  TimePoint sent_at;
  std::string arguments;
  bool describes = false;
  std::uint32_t row_limit = 0;
  bool ends_request = true;
};

// A message to the origin whose replies are still to come.
struct Step {
  enum class Audience {
    client,
    client_if_error,  // Ours, amid the client's own messages, whose fate it shares.
    nobody,           // Ours, with a Sync of its own.
    vital,            // Ours, and the session cannot go on if it fails.
    stand_in,         // Bound to fail, in place of a request whose error is known already.
    errand,           // The errand's, with a Sync of its own.
    voided,           // The client's, but it has been told that an earlier one failed.
  };

  char type = 0;
  Audience audience = Audience::client;
  Probe probe = Probe::none;
  std::string name;  // Of the statement that it parses, binds or closes.
  std::shared_ptr<Statement> statement;
  std::shared_ptr<const cache::Query> query;  // What we took it to run.
  std::optional<Fill> fill;
  std::string written_arguments;  // Of a Bind of a declared write.
  std::string declared_types;     // For a probe of the shape: as the client's Parse gave them.
  std::string error;              // For a stand-in: the ErrorResponse that the client gets.
  std::uint64_t epoch = 0;        // For a probe of the settings.
  std::uint64_t drop_count = 0;   // For that and a probe of the shape: see ResultCache::is_in_doubt().
  // Set on the last step of a request and its probes, after which the client gets what was held. It is when
  // that step was sent.
  std::optional<TimePoint> settles;
  bool is_voidable = false;  // A Bind that can be reported to have failed although it has run.
  bool closes_statement = false;
  bool may_start_copy = false;
  bool is_flushed = false;
  bool follows_flush = false;  // A Query or FunctionCall amid a request that has no Sync yet.
};

// The most that the edge has done with a transaction's reads. In PostgreSQL even a Parse takes the first
// snapshot.
enum class LocalReads { none, parsed, executed };

struct Transaction {
  char status = wire::status::idle;  // The origin's last word.
  sql::Effects effects;
  std::shared_ptr<const cache::Query> deferred_begin;
  LocalReads local_reads = LocalReads::none;
};

// The unnamed portal of a hit or a deferred BEGIN, for the rare client that goes on using it.
struct SpentPortal {
  std::shared_ptr<const Prepared> prepared;
  std::string arguments;
  bool replaces_origins = false;  // The origin may still have an older one.
};

// The state of one caching session, on which its three parts work: local replies, sender and receiver.
struct Dialogue {
  // The server ignores a Sync during COPY FROM, so the client's messages wait until we know if one has begun.
  enum class Copy { none, possible, running };

  bool has_settings() const {
    return settings.epoch != 0 && settings.epoch == shared.epoch && !*settings.is_void;
  }

  // As the client sees it.
  bool in_transaction() const {
    return transaction.deferred_begin || transaction.status != wire::status::idle;
  }

  // Whether the query's verdict holds in this session.
  bool trusts(const cache::Query& query) const {
    if (query.verdict().is_utility) return true;
    return has_settings() && !settings.has_private_names && query.of->dialect == settings.dialect;
  }

  // Whether the origin service can tell when the edge has caught up with a reply in this session.
  bool is_followed() const { return !shared.reports_writes && !settings.is_on_another_server; }
  bool holds_reads() const { return shared.holds_reads && is_followed(); }

  // Why no statement may use the cache just now.
  sql::Reason refusal() const {
    if (transaction.effects.leaves_cache || transaction.status == wire::status::failed)
      return sql::Reason::transaction;
    const bool suits = !settings.is_elsewhere && !settings.has_private_names && settings.reads_committed;
    return has_settings() && suits ? sql::Reason::none : sql::Reason::session;
  }

  Worker& worker;
  Shared& shared;
  Peer client;
  Peer server;
  Waker wake;

  Settings settings;
  Statements statements;
  Transaction transaction;
  SpentPortal spent_portal;
  std::unique_ptr<Flights::Lead> lead;
  std::unique_ptr<Errand> errand;
  bool refreshes = false;  // The client has asked for results that are not from a cache with a TTL.

  std::deque<Step> steps;
  // Syncs that only restart the origin's idle timer. They are ahead of all steps, and hold up no local
  // answer.
  int lone_syncs = 0;
  ProbedState probed;
  bool is_skipping = false;  // After an error, the server discards all up to the next Sync.
  Copy copy = Copy::none;
};

}  // namespace cbc::session
