#include "cbc-core/session/reporter.hpp"

#include <algorithm>

namespace cbc::session {
namespace {

constexpr std::size_t most_reported_changes = 1000;

}  // namespace

Reporter::~Reporter() {
  bool may_commit = false;
  for (const Step& step : dialogue_.steps) {
    if (!step.query) continue;
    may_commit = true;
    pending_.is_unknown |= step.query->verdict().effects.writes || !dialogue_.trusts(*step.query);
  }
  const bool awaits_sync = dialogue_.transaction.status == wire::status::idle && !dialogue_.steps.empty();
  if (may_commit || awaits_sync) report(Clock::now());
}

// Any code may change the session's settings, and so the meaning of later statements. The file's word is
// taken that a declared template does not.
void Reporter::on_step(const Step& step, bool is_other_statement) {
  const cache::Query& query = *step.query;
  const sql::Effects& effects = query.verdict().effects;
  const bool is_unreadable = is_other_statement || query.refusal == sql::Reason::unreadable;
  if (step.type == wire::request::execute && !is_unreadable) return;  // Its Bind has been here.
  const bool is_understood =
      !is_unreadable && (dialogue_.trusts(query) ||
                         (pending_.keeps_settings && query.of->dialect == dialogue_.settings.dialect));
  if (effects.changes_settings)
    pending_.keeps_settings = is_understood && (query.of->writer || query.of->is_declared_read);
  if (is_understood && !effects.writes) return;
  pending_.is_rolled_back = false;
  pending_.may_have_committed_a_part |= effects.runs_code || !is_understood;
  pending_.is_unknown |= !is_understood || !dialogue_.shared.reports_writes;
  if (pending_.statements++ == 0) pending_.epoch = dialogue_.shared.epoch;
  pending_.is_unknown |= query.of->retired;
  if (pending_.is_unknown) return;

  if (dialogue_.shared.deputy) pending_.writers.push_back(query.of);
  const Prepared* const prepared = step.statement ? step.statement->prepared.get() : nullptr;
  const auto types = prepared ? prepared->parameter_types : std::span<const sql::Oid>{};
  const auto given = wire::read_arguments(step.written_arguments).value_or(wire::Arguments{});
  for (cache::Change& change : query.changes(given.parameters, types)) {
    change.statement = pending_.statements;
    pending_.changes.push_back(std::move(change));
  }
  pending_.is_unknown =
      std::max<std::size_t>(pending_.changes.size(), pending_.statements) > most_reported_changes;
}

void Reporter::on_outcome(std::string_view tag) {
  pending_.is_rolled_back = tag == "ROLLBACK";
  pending_.may_have_committed_a_part |= tag == "COMMIT";
}

bool Reporter::report(TimePoint now) {
  Shared& shared = dialogue_.shared;
  if (!shared.reports_writes) return false;
  // A trigger may have come before the write, and news of it only after.
  pending_.is_unknown |= pending_.statements > 0 && pending_.epoch != shared.epoch;
  const std::vector anything{cache::Change::of_whole_table(sql::any_table)};
  const std::vector<cache::Change>& changes = pending_.is_unknown ? anything : pending_.changes;
  if (changes.empty() || dialogue_.settings.is_elsewhere) return true;
  // It may have been DDL, so hits also wait for a fresh look at the catalog.
  const auto is_unexplained = [](const cache::Change& change) {
    return change.table == sql::any_table && !change.writer;
  };
  if (std::any_of(changes.begin(), changes.end(), is_unexplained)) {
    shared.gate.distrust(now, true);
    dialogue_.worker.counters.lagging_writes.add();
  }
  if (shared.deputy) shared.deputy->on_commit(pending_.writers, pending_.is_unknown);
  shared.invalidate(changes, now);
  shared.send_report(changes);
  return true;
}

bool Reporter::settle(bool may_have_committed, bool has_ended, TimePoint now) {
  const bool is_undone = pending_.is_rolled_back && !pending_.may_have_committed_a_part;
  const bool is_settled =
      may_have_committed && !is_undone ? report(now) : dialogue_.shared.reports_writes.load();
  if (has_ended) pending_ = {};
  return is_settled;
}

}  // namespace cbc::session
