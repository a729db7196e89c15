#pragma once

#include "cbc-core/session/fence_wait.hpp"
#include "cbc-core/session/miss.hpp"
#include "cbc-core/session/write_reporter.hpp"

namespace cbc::session {

// A ReplyFence keeps the origin's replies from the client until no later hit on this edge can be older than
// they are. A reply that must go without its state being known shuts the gate.
class ReplyFence {
 public:
  ReplyFence(const SourceContext& session, WriteReporter& reporter, MissCollector& misses)
      : worker_{session.worker},
        state_{session.state},
        probed_{session.origin.probed()},
        output_{session.client.to},
        wake_{session.wake},
        reporter_{reporter},
        misses_{misses} {}

  // The statement that is being answered runs in a transaction block.
  bool in_block() const { return in_block_; }
  // Replies for the client go here.
  wire::Buffer& output() { return held_until_ == never ? output_ : held_; }

  // The client is about to be told that a statement with these effects has run.
  void on_statement(char type, const sql::Effects& effects, sql::Verdict::Block block_after);
  // These come before a reply that may show a state of the database, one that ends a statement, and the
  // ReadyForQuery of a client's request.
  void before_state(char type, TimePoint now);
  void before_completion(TimePoint now);
  void before_ready(char status, TimePoint now);
  // One of our probes has aborted the transaction, in place of the client's next statement.
  void amend_ready(std::string_view error);

  // No more probes come for what is held. They were sent at `probed_at`.
  void settle(TimePoint probed_at, TimePoint now);
  void on_late_flush(TimePoint now) {
    if (held_until_ != never && !wait_) settle({}, now);
  }
  // Sends what is held although its probes have not come.
  void release_early(TimePoint now);

  // False while the fence is awaited, and later replies must wait too.
  bool advance(TimePoint now);
  TimePoint deadline() const { return wait_ ? wait_->look_again_at() : held_until_; }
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

  Worker& worker_;
  const ClientState& state_;
  ProbedState& probed_;
  wire::Buffer& output_;
  const Waker& wake_;
  WriteReporter& reporter_;
  MissCollector& misses_;

  bool in_block_ = false;
  bool may_have_committed_ = false;
  bool is_amid_rows_ = false;
  bool rows_are_covered_ = false;  // The ping that the first ones asked for covers them.

  // These are of what is held.
  wire::Buffer held_;
  TimePoint held_until_ = never;
  TimePoint ready_at_ = never;
  TimePoint probed_at_;
  bool shows_state_ = false;
  std::optional<Commit> commit_;
  std::optional<FenceWait> wait_;
};

}  // namespace cbc::session
