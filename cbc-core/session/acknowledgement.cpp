#include "cbc-core/session/acknowledgement.hpp"

namespace cbc::session {
namespace {

// A client may be waiting for one reply before it unblocks the rest of its pipeline.
constexpr auto longest_hold = std::chrono::milliseconds{500};

}  // namespace

// Outside a block, procedures and some utilities commit as soon as they are executed.
void Acknowledgement::on_statement(char type, const sql::Effects& effects, sql::Verdict::Block block_after) {
  may_have_committed_ |=
      effects.ends_transaction || (type == wire::request::execute && effects.runs_code && !in_block_);
  if (block_after != sql::Verdict::Block::unchanged) in_block_ = block_after == sql::Verdict::Block::open;
}

void Acknowledgement::before_completion(TimePoint now) {
  if (!dialogue_.needs_fence(dialogue_.transaction.effects)) return;
  const bool ready_will_come = !dialogue_.probes_behind.empty();
  if (ready_will_come) {
    hold(now);
  } else if (may_have_committed_ && !dialogue_.settings.is_elsewhere) {
    go_unfenced(now);
  }
}

void Acknowledgement::before_ready(char status, TimePoint now) {
  const sql::Effects& effects = dialogue_.transaction.effects;
  in_block_ = status != wire::status::idle;
  const bool committed = std::exchange(may_have_committed_, false) || !in_block_;
  const bool is_reported = reporter_.settle(committed, !in_block_, now);
  if (committed && !is_reported && dialogue_.needs_fence(effects) && !dialogue_.settings.is_elsewhere) {
    // A session that chose asynchronous commit would rather not wait for the flush.
    const bool is_asynchronous = effects.writes && dialogue_.settings.commits_asynchronously;
    owed_ = Owed{effects.runs_code, is_asynchronous || (effects.writes && effects.changes_settings),
                 !is_asynchronous};
  }
  probes_left_ = dialogue_.probes_behind.front();
  dialogue_.probes_behind.pop_front();
  // Waiting for the settings as well lets the client's very next statement be a hit.
  if (owed_ || probes_left_ > 0) hold(now);
}

void Acknowledgement::after_ready(TimePoint now) {
  if (probes_left_ == 0) settle(now);
}

void Acknowledgement::on_position(cache::Position position, bool includes_unflushed) {
  if (owed_ && (includes_unflushed || !owed_->may_be_unflushed)) owed_->position = position;
}

void Acknowledgement::on_probe_ended(TimePoint now) {
  if (probes_left_ > 0 && --probes_left_ == 0) settle(now);
}

void Acknowledgement::settle(TimePoint now) {
  const auto owed = std::exchange(owed_, std::nullopt);
  if (owed && !owed->position) dialogue_.shared.gate.distrust(now);
  if (!owed || !owed->position) return release();
  held_until_ = owed->may_wait ? now + dialogue_.shared.fence_wait.load() : now;
  fence_.emplace(dialogue_.shared.gate, Fence{*owed->position, owed->covers_catalog}, now, held_until_,
                 dialogue_.wake);
  advance(now);
}

bool Acknowledgement::advance(TimePoint now) {
  if (fence_) {
    if (!fence_->is_over(now)) return false;
    fence_.reset();
    release();
  } else if (now >= held_until_ || held_.size() > high_water) {
    release_early(now);
  }
  return true;
}

void Acknowledgement::release_early(TimePoint now) {
  if (held_until_ == never) return;
  const bool may_show_commit =
      dialogue_.needs_fence(dialogue_.transaction.effects) && (may_have_committed_ || !in_block_);
  if (std::exchange(owed_, std::nullopt) || (may_show_commit && !dialogue_.settings.is_elsewhere)) {
    go_unfenced(now);
  }
  release();
}

// The client is about to hear of a commit whose position is unknown.
void Acknowledgement::go_unfenced(TimePoint now) {
  if (!reporter_.report(now)) dialogue_.shared.gate.distrust(now);
}

void Acknowledgement::hold(TimePoint now) {
  if (held_until_ == never) held_until_ = now + longest_hold;
}

void Acknowledgement::release() {
  held_.move_to(dialogue_.client.to);
  held_until_ = never;
}

}  // namespace cbc::session
