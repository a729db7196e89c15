#pragma once

#include "cbc-core/session/dialogue.hpp"
#include "cbc-core/session/fence_wait.hpp"
#include "cbc-core/session/filler.hpp"
#include "cbc-core/session/reporter.hpp"

namespace cbc::session {

// Keeps the origin's replies from the client until no later hit on this edge can be older than they are. It
// holds them until the probes behind them have told their state, and then at the fence. A reply that must go
// without its state shuts the gate.
class Acknowledgement {
 public:
  Acknowledgement(Dialogue& dialogue, Reporter& reporter, Filler& filler)
      : dialogue_{dialogue}, reporter_{reporter}, filler_{filler} {}

  // Where replies for the client go.
  wire::Buffer& output() { return held_until_ == never ? dialogue_.client.to : held_; }

  // What a statement is about to be reported to have done.
  void on_statement(char type, const sql::Effects& effects, sql::Verdict::Block block_after);
  // Before a reply that may show a state of the database.
  void before_state(char type, TimePoint now);
  // Before a reply that ends a statement.
  void before_completion(TimePoint now);
  // Before the ReadyForQuery of a client's request.
  void before_ready(char status, TimePoint now);
  // One of our probes has aborted the transaction, in place of the client's next statement.
  void amend_ready(std::string_view error);

  // No more probes come for what is held. They were sent at `probed_at`.
  void settle(TimePoint probed_at, TimePoint now);
  void on_late_flush(TimePoint now) {
    if (held_until_ != never && !fence_) settle({}, now);
  }
  // Sends what is held although its probes have not come.
  void release_early(TimePoint now);

  // False while the fence is awaited, and later replies must wait too.
  bool advance(TimePoint now);
  TimePoint deadline() const { return fence_ ? fence_->look_again_at() : held_until_; }
  std::size_t bytes() const { return held_.capacity(); }

 private:
  struct Commit {
    bool may_have_run_ddl = false;
    bool may_wait = true;
  };

  void note_unacknowledged_commit(TimePoint now);
  Fence make_fence(cache::Ended ended, TimePoint now) const;
  void go_unfenced(TimePoint now);
  void count_lag(bool is_write);
  void hold(TimePoint now);
  void release();

  Dialogue& dialogue_;
  Reporter& reporter_;
  Filler& filler_;
  bool in_block_ = false;
  bool may_have_committed_ = false;
  bool is_amid_rows_ = false;
  bool rows_are_covered_ = false;  // By the ping that their first ones asked for.

  // Of what is held.
  wire::Buffer held_;
  TimePoint held_until_ = never;
  TimePoint ready_at_ = never;
  TimePoint probed_at_;
  bool shows_state_ = false;
  std::optional<Commit> commit_;
  std::optional<FenceWait> fence_;
};

}  // namespace cbc::session
