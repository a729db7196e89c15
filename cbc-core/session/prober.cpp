#include "cbc-core/session/prober.hpp"

namespace cbc::session {

void Prober::start_over() {
  effects_ = dialogue_.transaction.effects;
  if (dialogue_.transaction.status == wire::status::failed) effects_.takes_snapshot = false;
  has_open_block_ = dialogue_.in_transaction();
  knows_own_xid_ = dialogue_.probed.own_xid != 0;
  may_have_new_settings_ = !dialogue_.has_settings();
}

void Prober::on_analysis(const sql::Verdict& verdict) {
  if (!verdict.is_plannable()) return;
  effects_.takes_snapshot = lacks_probe_ = true;
}

void Prober::on_run(const cache::Query& query) {
  const sql::Verdict& verdict = query.verdict();
  const bool trusted = dialogue_.trusts(query) && (verdict.is_utility || !effects_.changes_settings);
  if (!trusted) effects_ |= sql::Effects::of_unknown_code();
  effects_ |= verdict.effects;
  lacks_probe_ |= verdict.effects.reads || verdict.effects.ends_transaction;
  has_executed_ = verdict.is_plannable() || (has_executed_ && !verdict.effects.ends_transaction);
  rolls_back_ |= verdict.command_tag == "ROLLBACK";
  if (verdict.block_after != sql::Verdict::Block::unchanged)
    has_open_block_ = verdict.block_after == sql::Verdict::Block::open;
}

// Outside a block, the first statement that is executed forbids a VACUUM and the like behind it.
void Prober::probe_at_flush() {
  if (can_probe_in_transaction() && (has_open_block_ || has_executed_) && std::exchange(lacks_probe_, false))
    injector_.probe_state(needs_position());
}

// A probe inside COPY would break it.
void Prober::probe_at_end() {
  if (dialogue_.copy == Dialogue::Copy::none && dialogue_.shared.epoch != 0)
    has_open_block_ ? probe_in_block() : probe_after_transaction();
  if (!has_open_block_) {
    effects_ = {};
    knows_own_xid_ = false;
  }
  rolls_back_ = lacks_probe_ = has_executed_ = false;
}

// A probe must neither take the transaction's first snapshot, nor make it fail.
bool Prober::can_probe_in_transaction() const {
  return dialogue_.is_followed() && dialogue_.shared.epoch != 0 && dialogue_.settings.may_call_probes &&
         effects_.takes_snapshot;
}

// A snapshot that lasts says nothing of the commits that a lock has waited for, so the flushed WAL stands in
// for them. It also covers a commit of the request's own.
bool Prober::needs_position() const {
  return effects_.keeps_snapshot || !dialogue_.settings.reads_committed || effects_.ends_transaction;
}

void Prober::probe_in_block() {
  if (!lacks_probe_ || !can_probe_in_transaction()) return;
  const bool may_have_xid = effects_.leaves_cache || dialogue_.settings.is_elsewhere;
  if (may_have_xid && (!knows_own_xid_ || effects_.ends_transaction)) injector_.call(Probe::own_xid);
  injector_.call(Probe::snapshot);
  if (needs_position()) injector_.call(Probe::flushed_position);
}

// The state is asked for last, so that it covers the settings too.
void Prober::probe_after_transaction() {
  const Settings& settings = dialogue_.settings;
  may_have_new_settings_ |= effects_.changes_settings;
  if (effects_.changes_settings && !settings.is_elsewhere) injector_.probe_settings();
  if (!dialogue_.is_followed()) return;
  const bool is_write = effects_.writes && !settings.is_elsewhere;
  if (may_have_new_settings_ || settings.may_wait_for_snapshot || settings.is_elsewhere) {
    injector_.probe_state_read_committed(is_write);
  } else {
    injector_.call(Probe::snapshot);
    if (is_write) injector_.call(Probe::flushed_position);
  }
  if (is_write && (effects_.changes_settings || settings.commits_asynchronously || rolls_back_))
    dialogue_.shared.gate.alert({effects_.runs_code});
}

}  // namespace cbc::session
