// A write: its reply is held until the probes behind it have told its state, and then until the invalidations
// of that state have come. Under WritePolicy::fence_all, so is any reply that may show a state.
#include "cbc-core/session/write.hpp"

namespace cbc::session {
namespace {

// A client may be waiting for one reply before it unblocks the rest of its pipeline.
constexpr auto longest_hold = std::chrono::milliseconds{500};
// A notice often tells of a long statement's progress.
constexpr auto longest_hold_of_a_notice = std::chrono::milliseconds{20};

}  // namespace

// Outside a block, procedures and some utilities commit as soon as they are executed.
void ReplyFence::on_statement(char type, const sql::Effects& effects, sql::Verdict::Block block_after) {
  may_have_committed_ |=
      effects.ends_transaction || (type == wire::request::execute && effects.runs_code && !in_block_);
  if (block_after != sql::Verdict::Block::unchanged) in_block_ = block_after == sql::Verdict::Block::open;
  if (effects.ends_transaction) probed_.own_xid = 0;
  is_amid_rows_ = rows_are_covered_ = false;
}

void ReplyFence::before_state(char type, TimePoint now) {
  is_amid_rows_ = type == wire::reply::data_row || type == wire::reply::copy_data;
  rows_are_covered_ &= is_amid_rows_;
  if (rows_are_covered_ || !state_.is_under(WritePolicy::fence_all)) return;
  shows_state_ = true;
  hold(now);
  if (type == wire::reply::notice) held_until_ = std::min(held_until_, now + longest_hold_of_a_notice);
}

void ReplyFence::before_completion(TimePoint now) {
  if (state_.effects().writes && worker_.database.has_cache()) hold(now);
}

// Waiting for the probe of the settings as well lets the client's very next statement be a hit.
void ReplyFence::before_ready(char status, TimePoint now) {
  const sql::Effects& effects = state_.effects();
  in_block_ = status != wire::status::idle;
  if (!in_block_) probed_.own_xid = 0;
  const bool committed = std::exchange(may_have_committed_, false) || !in_block_;
  const bool is_reported = reporter_.settle(committed, !in_block_, now);
  // A session that chose asynchronous commit would rather not wait for the flush.
  if (committed && !is_reported && effects.writes && !state_.settings().is_elsewhere)
    commit_ = Commit{effects.runs_code, !state_.settings().commits_asynchronously};
  ready_at_ = now;
  held_until_ = now + longest_hold;
}

void ReplyFence::amend_ready(std::string_view error) {
  constexpr std::string_view ready{"Z\0\0\0\5T", 6};
  if (ready_at_ == never || !held_.view().ends_with(ready)) return;
  held_.truncate(held_.size() - ready.size());
  held_.append(error);
  wire::write_ready(held_, wire::status::failed);
}

void ReplyFence::settle(TimePoint probed_at, TimePoint now) {
  if (may_have_committed_) note_unacknowledged_commit(now);
  const auto ended = state_.settings().is_on_another_server ? std::nullopt : probed_.ended();
  misses_.on_state(ended);
  if (ended && (commit_ || state_.is_under(WritePolicy::fence_all))) {
    probed_at_ = in_block_ ? TimePoint{} : probed_at;
    wait_.emplace(worker_.database.gate, make_fence(*ended, now), wake_);
  } else {
    go_unfenced(now);
    misses_.on_fenced();
  }
  probed_.forget();
  if (wait_) advance(now);
}

Fence ReplyFence::make_fence(cache::Ended ended, TimePoint now) const {
  Fence fence = Fence::of_read(ended, std::min(ready_at_, now));
  fence.seen.rows = probed_.position;
  if (!commit_) return fence;
  fence.written = {.rows = fence.seen.rows, .checked = commit_->may_have_run_ddl ? ended : 0};
  fence.deadline_for_written = commit_->may_wait ? now + worker_.options.fence_wait.load() : now;
  if (!commit_->may_wait) fence.deadline = now;
  return fence;
}

bool ReplyFence::advance(TimePoint now) {
  if (wait_) {
    if (!wait_->is_over(now)) return false;
    wait_->went_ahead() ? count_lag(wait_->written_went_ahead() || (commit_ && !commit_->may_wait))
                        : worker_.database.gate.catalog_history.confirm(probed_at_);
    wait_.reset();
    misses_.on_fenced();
    release();
  } else if (now >= held_until_ ||
             held_.size() > std::min(worker_.room, high_water + worker_.options.largest_result)) {
    release_early(now);
  }
  return true;
}

// All rows of a plain read come from the snapshot that it took before the first.
void ReplyFence::release_early(TimePoint now) {
  if (held_until_ == never) return;
  if (may_have_committed_ || !in_block_) note_unacknowledged_commit(now);
  rows_are_covered_ =
      is_amid_rows_ && !state_.effects().runs_code && (in_block_ || !state_.effects().leaves_cache);
  go_unfenced(now);
}

// The client may be about to hear of a commit, ahead of its ReadyForQuery.
void ReplyFence::note_unacknowledged_commit(TimePoint now) {
  const sql::Effects& effects = state_.effects();
  if (effects.writes && !state_.settings().is_elsewhere && !reporter_.report(now))
    commit_ = Commit{effects.runs_code};
}

void ReplyFence::go_unfenced(TimePoint now) {
  if (commit_ || (shows_state_ && state_.is_under(WritePolicy::fence_all))) {
    worker_.database.gate.distrust(now, commit_ && commit_->may_have_run_ddl);
    count_lag(commit_.has_value());
  }
  release();
}

void ReplyFence::count_lag(bool is_write) {
  if (worker_.database.epoch == 0) return;
  Counters& counters = worker_.counters;
  (is_write ? counters.lagging_writes : counters.lagging_reads).add();
}

void ReplyFence::hold(TimePoint now) {
  if (held_until_ == never) held_until_ = now + longest_hold;
}

void ReplyFence::release() {
  held_.move_to(output_);
  held_until_ = ready_at_ = never;
  shows_state_ = false;
  commit_.reset();
}

}  // namespace cbc::session
