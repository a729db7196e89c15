#pragma once

#include "cbc-core/session/database.hpp"
#include "cbc-core/session/settings.hpp"

namespace cbc::session {

// The ClientState is what a client believes of its session: its settings, statements, portal and transaction.
// The origin may lag behind it, and what is marked as deferred is then sent ahead of the next request.
class ClientState {
 public:
  // The most that the edge has done with a transaction's reads. In PostgreSQL even a Parse takes the first
  // snapshot.
  enum class LocalReads { none, parsed, executed };

  struct DeferredTransaction {
    std::shared_ptr<const cache::Query> begin;
    LocalReads reads = LocalReads::none;
  };

  // This is the unnamed portal of a hit or a deferred BEGIN, for the rare client that goes on using it.
  struct DeferredPortal {
    std::shared_ptr<const Prepared> prepared;
    std::string arguments;
  };

  explicit ClientState(const Database& database) : database_{database} {}

  const Settings& settings() const { return settings_; }
  // False while settings() is only a guess.
  bool has_settings() const {
    return settings_.epoch != 0 && settings_.epoch == database_.epoch && !*settings_.is_void;
  }
  void set_settings(Settings settings) {
    settings_ = std::move(settings);
    // A verdict against a catalog that has gone says nothing.
    settings_.is_elsewhere &= has_settings();
    settings_.is_on_another_server &= has_settings();
  }
  void forget_settings() { settings_.forget(); }

  Statements& statements() { return statements_; }
  const Statements& statements() const { return statements_; }

  // The status and effects are those of the transaction at the origin, as the client has been told of it.
  char status() const { return status_; }
  const sql::Effects& effects() const { return effects_; }
  bool has_block_at_origin() const { return status_ != wire::status::idle; }
  bool in_transaction() const { return transaction_.begin || has_block_at_origin(); }
  void on_statement(const sql::Effects& effects) {
    effects_ |= effects;
    if (effects.changes_settings) forget_settings();
  }
  void on_ready(char status) {
    status_ = status;
    if (!has_block_at_origin()) effects_ = {};
  }

  const DeferredTransaction& deferred_transaction() const { return transaction_; }
  void defer_transaction(DeferredTransaction transaction) { transaction_ = std::move(transaction); }
  DeferredTransaction take_deferred_transaction() { return std::exchange(transaction_, {}); }

  const DeferredPortal& deferred_portal() const { return portal_; }
  // With no statement, the client has no unnamed portal any more.
  void defer_portal(std::shared_ptr<const Prepared> prepared, std::string_view arguments) {
    if (prepared) portal_.arguments = arguments;
    portal_.prepared = std::move(prepared);
    origin_has_old_portal_ |= has_block_at_origin();
  }
  void drop_deferred_portal() { portal_.prepared = nullptr; }
  // True once if the origin may still have an unnamed portal that the client has replaced.
  bool take_old_portal() { return std::exchange(origin_has_old_portal_, false); }

  // Whether the query's verdict holds in this session.
  bool trusts(const cache::Query& query) const {
    if (query.verdict().is_utility) return true;
    return has_settings() && !settings_.has_private_names && query.of->dialect == settings_.dialect;
  }
  // Why no statement may use the cache just now.
  sql::Reason refusal() const {
    if (effects_.leaves_cache || status_ == wire::status::failed) return sql::Reason::transaction;
    const bool suits = !settings_.is_elsewhere && !settings_.has_private_names && settings_.reads_committed;
    return has_settings() && suits ? sql::Reason::none : sql::Reason::session;
  }
  // Whether that policy, or a stricter one, holds. The origin service cannot vouch for another server.
  bool is_under(WritePolicy fence) const {
    return database_.write_policy >= fence && !settings_.is_on_another_server;
  }
  std::size_t bytes() const { return statements_.shared_bytes() + portal_.arguments.capacity(); }

 private:
  const Database& database_;
  Settings settings_;
  Statements statements_;
  char status_ = wire::status::idle;
  sql::Effects effects_;
  DeferredTransaction transaction_;
  DeferredPortal portal_;
  bool origin_has_old_portal_ = false;
};

}  // namespace cbc::session
