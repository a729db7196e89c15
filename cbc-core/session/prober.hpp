#pragma once

#include "cbc-core/session/injector.hpp"

namespace cbc::session {

// Puts the right probes behind a client's messages.
//
// It cannot know which of the messages in flight will fail, so it only predicts what they do. The receiver
// knows, and shuts the gate if a probe that it needs is missing.
class Prober {
 public:
  explicit Prober(Dialogue& dialogue) : dialogue_{dialogue}, injector_{dialogue} {}

  // Nothing is in flight, so the predictions start from what the receiver knows.
  void start_over();
  void on_login() { effects_.changes_settings = true; }
  // For a Parse or Describe of the statement, and for running it.
  void on_analysis(const sql::Verdict& verdict);
  void on_run(const cache::Query& query);

  // For a client that waits for its replies amid a request, and at a request's end.
  void probe_at_flush();
  void probe_at_end();

  bool predicts_open_block() const { return has_open_block_; }
  bool predicts_lasting_effects() const { return effects_.leaves_cache; }

 private:
  bool can_probe_in_transaction() const;
  bool needs_position() const;
  void probe_in_block();
  void probe_after_transaction();

  Dialogue& dialogue_;
  Injector injector_;

  // Of the transaction.
  sql::Effects effects_;
  bool has_open_block_ = false;
  bool knows_own_xid_ = false;
  bool may_have_new_settings_ = false;

  // Of the request.
  bool rolls_back_ = false;
  bool lacks_probe_ = false;   // A reply that may show a state has none behind it yet.
  bool has_executed_ = false;  // So its implicit transaction is open.
};

}  // namespace cbc::session
