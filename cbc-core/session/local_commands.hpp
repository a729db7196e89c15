#pragma once

#include <span>

#include "cbc-core/session/client_state.hpp"

namespace cbc::session {

// LocalCommands runs a request's BEGIN, SAVEPOINT, SET and their like on a copy of the client's state, which
// changes only in commit().
//
// A custom setting takes any value, so the edge keeps those itself. For any other it needs a Transition.
class LocalCommands {
 public:
  LocalCommands(Worker& worker, ClientState& state) : worker_{worker}, state_{state} {}

  void start();
  // These two are false if only the origin can answer. The first takes the command at that place of the
  // query's.
  bool run(const std::shared_ptr<const cache::Query>& query, std::size_t place);
  // It takes the first of these. The rest follow in the same statement, and `result` gets the setting's
  // value.
  bool set(std::span<const sql::Command> commands, std::string& result);
  void on_statement(ClientState::LocalReads reads) {
    transaction_.reads = std::max(transaction_.reads, reads);
  }
  // Writes what PostgreSQL would report, and then the ReadyForQuery.
  void write_ready(wire::Buffer& output);
  void commit();

  const Settings& settings() const { return in_force_ ? *in_force_ : state_.settings(); }
  // The request has changed settings. They would not be the origin's if it had to run a part of that request.
  bool has_set() const { return in_force_ != nullptr; }
  bool has_begun() const { return transaction_.begin != nullptr; }
  bool in_transaction() const { return has_begun() || state_.has_block_at_origin(); }
  // transaction_timeout also ends a statement that is running, which only the origin can do.
  bool may_begin() const { return in_transaction() || settings().timeouts.transaction == Duration{}; }

 private:
  using Step = ClientState::Step;

  const SharedSettings& in_force() const { return in_force_ ? in_force_ : state_.settings_in_force(); }
  const SharedSettings& of_session() const {
    return of_session_ ? of_session_ : state_.settings_of_session();
  }
  std::vector<Step> steps() const { return transaction_.steps ? *transaction_.steps : std::vector<Step>{}; }
  bool keep(std::vector<Step> steps);
  void end(bool commits);
  bool go_back(const sql::Command& command);
  bool discard_all();
  SharedSettings after(const SharedSettings& before, const sql::Command& command, std::string& result) const;
  SharedSettings after_custom(const Settings& before, const sql::Command& command) const;
  void want(std::span<const sql::Command> commands);

  Worker& worker_;
  ClientState& state_;
  ClientState::DeferredTransaction transaction_;
  // These are null while they are the client's.
  SharedSettings of_session_;
  SharedSettings in_force_;
  std::vector<std::string> path_;  // The request has run these outside a transaction.
  bool has_ended_ = false;
};

}  // namespace cbc::session
