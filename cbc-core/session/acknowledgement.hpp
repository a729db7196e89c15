#pragma once

#include "cbc-core/session/dialogue.hpp"
#include "cbc-core/session/fence_wait.hpp"
#include "cbc-core/session/reporter.hpp"

namespace cbc::session {

// Keeps a write's acknowledgement from its client until no hit on this edge can contradict it. Where
// reads are fenced, their ends are kept likewise.
class Acknowledgement {
 public:
  Acknowledgement(Dialogue& dialogue, Reporter& reporter) : dialogue_{dialogue}, reporter_{reporter} {}

  // Where replies for the client go.
  wire::Buffer& output() { return held_until_ == never ? dialogue_.client.to : held_; }

  // What a statement is about to be reported to have done.
  void on_statement(char type, const sql::Effects& effects, sql::Verdict::Block block_after);
  // Before a reply that ends a statement.
  void before_completion(TimePoint now);
  // Before the ReadyForQuery of a client's request, and after it has been written.
  void before_ready(char status, TimePoint now);
  void after_ready(TimePoint now);

  void on_position(cache::Position position, bool includes_unflushed);
  void on_probe_ended(TimePoint now);

  // Sends what is held although its request has not ended.
  void release_early(TimePoint now);

  // False while the fence is awaited, and later replies must wait too.
  bool advance(TimePoint now);
  TimePoint deadline() const { return fence_ ? fence_->look_again_at() : held_until_; }

 private:
  struct Owed {
    bool covers_catalog = false;
    bool may_be_unflushed = false;
    bool may_wait = true;
    std::optional<cache::Position> position;
  };

  void go_unfenced(TimePoint now);
  void hold(TimePoint now);
  void settle(TimePoint now);
  void release();

  Dialogue& dialogue_;
  Reporter& reporter_;
  wire::Buffer held_;
  TimePoint held_until_ = never;
  bool in_block_ = false;
  bool may_have_committed_ = false;
  int probes_left_ = 0;
  std::optional<Owed> owed_;
  std::optional<FenceWait> fence_;
};

}  // namespace cbc::session
