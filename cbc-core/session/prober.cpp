#include "cbc-core/session/prober.hpp"

#include <fmt/format.h>

#include "cbc-core/session/time_probe.hpp"

namespace cbc::session {

void ask_for_settings(Backend& backend, const Database& database,
                      const std::vector<std::string>& custom_names, const Recipient& recipient) {
  const std::string arguments =
      Settings::probe_arguments(database.templates.catalog()->globals(), custom_names);
  backend.run(Settings::probe_sql(), recipient, arguments).probe = Probe::settings;
}

void Prober::start_over() {
  effects_ = state_.effects();
  if (state_.status() == wire::status::failed) effects_.takes_snapshot = false;
  has_open_block_ = state_.in_transaction();
  knows_own_xid_ = origin_.probed().own_xid != 0;
  may_commit_settings_ = state_.may_commit_settings();
  may_have_new_settings_ = !state_.has_settings();
  if (may_have_new_settings_ && !state_.has_block_at_origin() && database_.epoch != 0) probe_settings();
}

void Prober::on_analysis(const sql::Verdict& verdict) {
  if (!verdict.is_plannable()) return;
  effects_.takes_snapshot = lacks_probe_ = true;
}

void Prober::on_run(const cache::Query& query) {
  const sql::Verdict& verdict = query.verdict();
  const bool trusted = state_.trusts(query) && (verdict.is_utility || !effects_.changes_settings);
  if (!trusted) effects_ |= sql::Effects::of_unknown_code();
  effects_ |= verdict.effects;
  lacks_probe_ |= verdict.effects.reads || verdict.effects.ends_transaction;
  has_executed_ = verdict.is_plannable() || (has_executed_ && !verdict.effects.ends_transaction);
  rolls_back_ |= verdict.rolls_back;
  if (!verdict.cacheable()) time_probes_.clear();
  may_let_go_ |= verdict.pins.lets_go;
  if (verdict.block_after != sql::Verdict::Block::unchanged)
    has_open_block_ = verdict.block_after == sql::Verdict::Block::open;
}

void Prober::on_sent(SentMessage& sent, bool begins_request, TimePoint now) {
  constexpr std::size_t most_time_probes = 16;
  if (begins_request) began_at_ = now;
  if (!sent.cacheable || !sent.query->of->may_be_timed()) return;
  auto types = parameter_types(sent);
  auto read =
      types ? TimedRead::of(database_, *sent.query, state_.settings(), sent.cacheable->arguments, *types)
            : std::nullopt;
  if (!read) return;
  sent.cacheable->timed =
      std::make_shared<TimeProbe>(std::move(*read), sent, std::move(*types), state_.settings(), began_at_);
  if (sent.cacheable->ticket.subscribed && time_probes_.size() < most_time_probes)
    time_probes_.push_back(sent.cacheable->timed);
}

// While the statement's Parse is in flight, an earlier one like it gives a guess.
std::optional<std::vector<sql::Oid>> Prober::parameter_types(const SentMessage& sent) const {
  if (!sent.statement) return std::vector<sql::Oid>{};
  if (sent.statement->prepared) return sent.statement->prepared->parameter_types;
  wire::Buffer parse;
  wire::write_parse(parse, "", "", sent.statement->declared_types);
  std::string key;
  make_parse_key(key, state_.settings().fingerprint, sent.query->bare_text,
                 wire::read_parse(wire::Message{parse.view()}.body())->types);
  const auto known = database_.prepared.find(key);
  return known ? std::optional{known->parameter_types} : std::nullopt;
}

// Outside a block, the first statement that is executed forbids a VACUUM and the like behind it.
void Prober::probe_at_flush() {
  if (can_probe_in_transaction() && (has_open_block_ || has_executed_) && std::exchange(lacks_probe_, false))
    probe_state(needs_position(), Purpose::amid_client);
}

// A probe inside COPY would break it.
void Prober::probe_at_end(TimePoint now) {
  for (const auto& probe : std::exchange(time_probes_, {})) {
    if (origin_.copy() == Backend::Copy::none && state_.refusal() == sql::Reason::none &&
        !effects_.leaves_cache)
      probe->send(origin_, state_.settings(), has_open_block_, now);
  }
  if (origin_.copy() == Backend::Copy::none && database_.epoch != 0)
    has_open_block_ ? probe_in_block() : probe_after_transaction();
  if (!has_open_block_) {
    effects_ = {};
    knows_own_xid_ = false;
  }
  rolls_back_ = lacks_probe_ = has_executed_ = false;
}

// A probe must neither take the transaction's first snapshot, nor make it fail.
bool Prober::can_probe_in_transaction() const {
  return state_.is_under(WritePolicy::fence_writes) && database_.epoch != 0 &&
         state_.settings().may_call_probes && effects_.takes_snapshot;
}

// A snapshot that lasts says nothing of the commits that a lock has waited for, so the flushed WAL stands in
// for them. It also covers a commit of the request's own.
bool Prober::needs_position() const {
  return effects_.keeps_snapshot || !state_.settings().reads_committed || effects_.ends_transaction;
}

void Prober::probe_in_block() {
  if (!lacks_probe_ || !can_probe_in_transaction()) return;
  const bool may_have_xid = effects_.leaves_cache || state_.settings().is_elsewhere;
  if (may_have_xid && (!knows_own_xid_ || effects_.ends_transaction)) origin_.call(Probe::own_xid);
  origin_.call(Probe::snapshot);
  if (needs_position()) origin_.call(Probe::flushed_position);
}

// The state is asked for last, so that it covers the settings too.
void Prober::probe_after_transaction() {
  const Settings& settings = state_.settings();
  effects_.changes_settings |= std::exchange(may_commit_settings_, false);
  may_have_new_settings_ |= effects_.changes_settings;
  if ((effects_.changes_settings || state_.lacks_custom_settings()) && !settings.is_elsewhere)
    probe_settings();
  if (std::exchange(may_let_go_, false) && state_.pins.holds && !state_.pins.lasting) probe_holdings();
  if (!state_.is_under(WritePolicy::fence_writes)) return;
  const bool is_write = effects_.writes && !settings.is_elsewhere;
  if (may_have_new_settings_ || settings.may_wait_for_snapshot || settings.is_elsewhere) {
    read_committed();
    probe_state(is_write, Purpose::optional);
    origin_.sync(Purpose::optional);
  } else {
    origin_.call(Probe::snapshot);
    if (is_write) origin_.call(Probe::flushed_position);
  }
  if (is_write && (effects_.changes_settings || settings.commits_asynchronously || rolls_back_))
    database_.gate.alert({effects_.runs_code});
}

// Under the session's own default, a probe might have to wait for a safe snapshot.
void Prober::read_committed() {
  origin_.run("SET transaction_isolation = 'read committed'", Purpose::optional);
}

// It is a request of its own, and is sent only where no transaction is open.
void Prober::probe_settings() {
  read_committed();
  const std::uint64_t epoch = database_.epoch;
  ask_for_settings(origin_, database_, state_.custom_names(), Purpose::optional);
  SentMessage& sync = origin_.sync(Purpose::optional);
  sync.probe = Probe::settings;
  sync.epoch = epoch;
  sync.drop_count = database_.results.drop_count();
}

void Prober::probe_holdings() {
  read_committed();
  origin_
      .run(
          "/* cbc-proxy */ SELECT EXISTS (SELECT FROM pg_catalog.pg_listening_channels()) OR EXISTS (SELECT "
          "FROM "
          "pg_catalog.pg_locks WHERE locktype OPERATOR(pg_catalog.=) 'advisory' AND pid "
          "OPERATOR(pg_catalog.=) "
          "pg_catalog.pg_backend_pid())",
          Purpose::optional)
      .probe = Probe::holdings;
  origin_.sync(Purpose::optional);
}

// A query takes the place of FunctionCalls amid a request, whose implicit transaction those would commit, and
// where a transaction may be DEFERRABLE.
void Prober::probe_state(bool with_position, Purpose purpose) {
  constexpr std::string_view whole =
      "/* cbc-proxy */ SELECT pg_catalog.pg_current_snapshot(), pg_catalog.pg_current_xact_id_if_assigned(), "
      "pg_catalog.pg_current_wal_flush_lsn()";
  const std::string_view sql = with_position ? whole : whole.substr(0, whole.rfind(','));
  origin_.run(sql, purpose, wire::written({.binary_results = {true}})).probe = Probe::state;
}

}  // namespace cbc::session
