#pragma once

#include "cbc-core/session/backend.hpp"
#include "cbc-core/session/client_state.hpp"

namespace cbc::session {

// Sends the query that Settings::from_probe() reads, with no Sync. Its transaction must be READ COMMITTED.
void ask_for_settings(Backend& backend, const Database& database,
                      const std::vector<std::string>& custom_names, const Recipient& recipient);

// A Prober puts the right probes behind a client's messages.
//
// It cannot know which of the messages in flight will fail, so it only predicts what they do. The receiver
// knows, and shuts the gate if a probe that it needs is missing.
class Prober {
 public:
  Prober(Database& database, const ClientState& state, Backend& origin)
      : database_{database}, state_{state}, origin_{origin} {}

  // Nothing is in flight, so the predictions start from the client's state. Unknown settings are asked for.
  void start_over();
  void on_login() { effects_.changes_settings = true; }
  // The first is for a Parse or Describe of the statement, and the second for running it.
  void on_analysis(const sql::Verdict& verdict);
  void on_run(const cache::Query& query);
  // It gives a read whose result holds only for a time its probe.
  void on_sent(SentMessage& sent, bool begins_request, TimePoint now);

  // The first is for a client that waits for its replies amid a request.
  void probe_at_flush();
  void probe_at_end(TimePoint now);

  bool predicts_open_block() const { return has_open_block_; }
  bool predicts_lasting_effects() const { return effects_.leaves_cache; }

 private:
  bool can_probe_in_transaction() const;
  bool needs_position() const;
  std::optional<std::vector<sql::Oid>> parameter_types(const SentMessage& sent) const;
  void probe_in_block();
  void probe_after_transaction();
  void read_committed();
  void probe_settings();
  void probe_holdings();
  void probe_state(bool with_position, Purpose purpose);

  Database& database_;
  const ClientState& state_;
  Backend& origin_;

  // These are of the transaction.
  sql::Effects effects_;
  bool has_open_block_ = false;
  bool knows_own_xid_ = false;
  bool may_have_new_settings_ = false;
  bool may_commit_settings_ = false;
  bool may_let_go_ = false;

  // These are of the request.
  TimePoint began_at_;
  std::vector<std::shared_ptr<TimeProbe>> time_probes_;  // Nothing but reads has followed their statements.
  bool rolls_back_ = false;
  bool lacks_probe_ = false;   // A reply that may show a state has none behind it yet.
  bool has_executed_ = false;  // So its implicit transaction is open.
};

}  // namespace cbc::session
