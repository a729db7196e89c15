#pragma once

#include "cbc-core/session/database.hpp"

namespace cbc::session {

// The ClientState is what a client believes of its session: its settings, statements, portal and transaction.
// The origin may lag behind it, and what is marked as deferred is then sent ahead of the next request.
class ClientState {
 public:
  // The most that the edge has done with a transaction's reads. In PostgreSQL even a Parse takes the first
  // snapshot.
  enum class LocalReads { none, parsed, executed };

  // A Step is a SET or a SAVEPOINT of a deferred transaction. One that was released or rolled back is gone.
  struct Step {
    std::string sql;
    bool is_of_server = false;  // It changes a setting that is not custom.
    std::string savepoint;
    // A savepoint has those of its time.
    SharedSettings in_force;
    SharedSettings at_commit;
  };

  struct DeferredTransaction {
    std::shared_ptr<const sql::Command> begin;
    LocalReads reads = LocalReads::none;
    std::shared_ptr<const std::vector<Step>> steps;
    SharedSettings at_commit;  // It is null unless a SET is to outlast the transaction.
  };

  // This is the unnamed portal of a hit or a deferred BEGIN, for the rare client that goes on using it.
  struct DeferredPortal {
    std::shared_ptr<const Prepared> prepared;
    std::string arguments;
  };

  explicit ClientState(Database& database) : database_{database} {}

  // The first are in force, and the second hold outside the transaction.
  const Settings& settings() const { return *in_force_; }
  const SharedSettings& settings_in_force() const { return in_force_; }
  const SharedSettings& settings_of_session() const { return of_session_; }
  // False while settings() is only a guess.
  bool has_settings() const { return !is_stale_ && !is_transaction_in_doubt_ && is_current(*in_force_); }
  // The origin has told these.
  void set_settings(Settings settings);
  void on_probe_failed();
  // The edge has answered what led to these.
  void defer_settings(SharedSettings of_session, SharedSettings in_force);
  // A session that is elsewhere stays there, and its other settings do not matter.
  void forget_settings() { is_stale_ |= !in_force_->is_elsewhere; }
  // The transaction has deferred SETs that its end at the origin may make last.
  bool may_commit_settings() const { return transaction_.at_commit || origin_may_commit_settings_; }

  // Sessions with the same login have the same settings after a RESET.
  const std::string& login() const { return login_; }
  // The session begins, or goes on, with a backend that has logged in like this.
  void begin_with(const std::string& login, SharedSettings settings);
  void go_on_with(const std::string& login, const Settings& at_login);

  // A forwarded statement reads or sets this, so the next probe of the settings must ask for it.
  // `spelling` is empty for a read.
  void ask_for(const std::string& name, std::string_view spelling);
  bool lacks_custom_settings() const { return !unasked_.empty(); }
  std::vector<std::string> custom_names() const;

  // The client has been told these by ParameterStatus.
  std::shared_ptr<const Parameters> parameters;
  // The edge lacks these to answer the request that is about to be forwarded.
  std::optional<WantedTransitions> wanted;
  sql::Pins pins;
  // DISCARD ALL has undone all that a RESET could find. The backend can still serve no other client.
  void on_discarded() { was_pinned_for_good_ |= std::exchange(pins.lasting, false); }
  bool is_pinned_for_good() const { return pins.lasting || was_pinned_for_good_; }
  // Another backend could be brought to its settings.
  bool has_portable_settings() const { return !may_have_other_settings_ && of_session_->is_portable(); }

  Statements& statements() { return statements_; }
  const Statements& statements() const { return statements_; }

  // The status and effects are those of the transaction at the origin, as the client has been told of it.
  char status() const { return status_; }
  const sql::Effects& effects() const { return effects_; }
  bool has_block_at_origin() const { return status_ != wire::status::idle; }
  bool in_transaction() const { return transaction_.begin || has_block_at_origin(); }
  // `effects` assume the worst of a query that is not trusted.
  void on_statement(const cache::Query& query, const sql::Effects& effects);
  void on_ready(char status);

  const DeferredTransaction& deferred_transaction() const { return transaction_; }
  void defer_transaction(DeferredTransaction transaction) { transaction_ = std::move(transaction); }
  DeferredTransaction take_deferred_transaction();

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
    return has_settings() && !settings().has_private_names && query.of->dialect == settings().dialect;
  }
  // Why no statement may use the cache just now.
  sql::Reason refusal() const {
    if (effects_.leaves_cache || status_ == wire::status::failed) return sql::Reason::transaction;
    return has_settings() && settings().suits_cache() ? sql::Reason::none : sql::Reason::session;
  }
  // Whether that policy, or a stricter one, holds. The origin service cannot vouch for another server.
  bool is_under(WritePolicy fence) const {
    return database_.write_policy >= fence && !settings().is_on_another_server;
  }
  std::size_t bytes() const;

 private:
  bool is_current(const Settings& settings) const {
    return settings.epoch != 0 && settings.epoch == database_.epoch && !*settings.is_void;
  }
  void complete_custom_settings(Settings& probed);

  Database& database_;
  SharedSettings of_session_ = std::make_shared<Settings>();
  SharedSettings in_force_ = of_session_;
  std::string login_;
  std::map<std::string, std::string> unasked_;  // Each has its spelling if it is set.
  bool was_pinned_for_good_ = false;
  bool is_stale_ = false;
  bool may_have_other_settings_ = false;
  bool has_ever_been_stale_ = false;
  bool origin_has_steps_ = false;
  bool origin_may_commit_settings_ = false;
  bool is_transaction_in_doubt_ = false;  // The origin may have undone some of those steps.

  Statements statements_;
  char status_ = wire::status::idle;
  sql::Effects effects_;
  DeferredTransaction transaction_;
  DeferredPortal portal_;
  bool origin_has_old_portal_ = false;
};

}  // namespace cbc::session
