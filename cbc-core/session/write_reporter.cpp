#include "cbc-core/session/write_reporter.hpp"

#include <algorithm>

namespace cbc::session {
namespace {

constexpr std::size_t most_reported_changes = 1000;

}  // namespace

WriteReporter::~WriteReporter() {
  bool may_commit = false;
  for (const SentMessage& sent : origin_.in_flight()) {
    if (!sent.query) continue;
    may_commit = true;
    written_.is_unknown |= sent.query->verdict().effects.writes || !state_.trusts(*sent.query);
  }
  const bool awaits_sync = !state_.has_block_at_origin() && !origin_.in_flight().empty();
  if (may_commit || awaits_sync) report(Clock::now());
}

// Any code may change the session's settings, and so the meaning of later statements. The file's word is
// taken that a declared template does not.
void WriteReporter::on_statement(const SentMessage& sent, bool is_other_statement) {
  const cache::Query& query = *sent.query;
  const sql::Effects& effects = query.verdict().effects;
  const bool is_unreadable = is_other_statement || query.refusal == sql::Reason::unreadable;
  if (sent.type == wire::request::execute && !is_unreadable) return;  // Its Bind has been here.
  const bool is_understood =
      !is_unreadable &&
      (state_.trusts(query) || (written_.keeps_settings && query.of->dialect == state_.settings().dialect));
  if (effects.changes_settings)
    written_.keeps_settings = is_understood && (query.of->writer || query.of->is_declared_read);
  if (is_understood && !effects.writes) return;
  written_.is_rolled_back = false;
  written_.may_have_committed_a_part |= effects.runs_code || !is_understood;
  written_.is_unknown |= !is_understood || worker_.database.write_policy != WritePolicy::report;
  if (written_.statements++ == 0) written_.epoch = worker_.database.epoch;
  written_.is_unknown |= query.of->retired;
  if (written_.is_unknown) return;

  written_.writers.push_back(query.of);
  const Prepared* const prepared = sent.statement ? sent.statement->prepared.get() : nullptr;
  const auto types = prepared ? prepared->parameter_types : std::span<const sql::Oid>{};
  const auto given = wire::read_arguments(sent.written_arguments).value_or(wire::Arguments{});
  for (cache::Change& change : query.changes(given.parameters, types)) {
    change.statement = written_.statements;
    written_.changes.push_back(std::move(change));
  }
  written_.is_unknown =
      std::max<std::size_t>(written_.changes.size(), written_.statements) > most_reported_changes;
}

void WriteReporter::on_outcome(std::string_view tag) {
  written_.is_rolled_back = tag == "ROLLBACK";
  written_.may_have_committed_a_part |= tag == "COMMIT";
}

bool WriteReporter::report(TimePoint now) {
  Database& database = worker_.database;
  if (const WritePolicy policy = database.write_policy; policy != WritePolicy::report)
    return policy == WritePolicy::none;
  // A trigger may have come before the write, and news of it only after.
  written_.is_unknown |= written_.statements > 0 && written_.epoch != database.epoch;
  std::vector<cache::Change> changes =
      written_.is_unknown ? std::vector{cache::Change::of_whole_table(sql::any_table)} : written_.changes;
  if (changes.empty() || state_.settings().is_elsewhere) return true;
  // It may have been DDL, so hits also wait for a fresh look at the catalog.
  const auto is_unexplained = [](const cache::Change& change) {
    return change.table == sql::any_table && !change.writer;
  };
  if (std::any_of(changes.begin(), changes.end(), is_unexplained)) {
    database.gate.distrust(now, true);
    worker_.counters.lagging_writes.add();
  }
  database.invalidate(changes, now);
  database.send_report({std::move(changes), written_.writers, written_.is_unknown});
  return true;
}

bool WriteReporter::settle(bool may_have_committed, bool has_ended, TimePoint now) {
  const bool is_undone = written_.is_rolled_back && !written_.may_have_committed_a_part;
  const bool is_settled =
      may_have_committed && !is_undone ? report(now) : worker_.database.write_policy <= WritePolicy::report;
  if (has_ended) written_ = {};
  return is_settled;
}

}  // namespace cbc::session
