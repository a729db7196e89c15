#include "cbc-core/session/injector.hpp"

#include <fmt/format.h>

namespace cbc::session {
namespace {

constexpr std::string_view own_name = "cbc-proxy's own";

constexpr std::string_view state_probe =
    "/* cbc-proxy */ SELECT pg_catalog.pg_current_snapshot(), pg_catalog.pg_current_xact_id_if_assigned(), "
    "pg_catalog.pg_current_wal_flush_lsn()";

// The OIDs of built-in functions never change. A FunctionCall needs neither parsing nor planning.
wire::Oid function_of(Probe probe) {
  constexpr wire::Oid pg_current_wal_flush_lsn = 3330, pg_current_xact_id_if_assigned = 5060,
                      pg_current_snapshot = 5061;
  if (probe == Probe::snapshot) return pg_current_snapshot;
  return probe == Probe::own_xid ? pg_current_xact_id_if_assigned : pg_current_wal_flush_lsn;
}

}  // namespace

using Audience = Step::Audience;

Step& Injector::expect(char type, Audience audience) {
  return dialogue_.steps.emplace_back(Step{type, audience});
}

// The statement is closed first too, in case an error left it behind.
void Injector::bind(std::string_view sql, std::span<const sql::Oid> types, std::string_view portal,
                    std::string_view arguments, Audience audience) {
  close({false, own_name}, audience);
  wire::write_parse(dialogue_.server.to, own_name, sql, types);
  expect(wire::request::parse, audience);
  wire::write_bind(dialogue_.server.to, {portal, own_name, arguments});
  expect(wire::request::bind, audience);
  close({false, own_name}, audience);
}

// Returns the step of the Execute.
Step& Injector::run(std::string_view sql, std::span<const sql::Oid> types, std::string_view portal,
                    std::string_view arguments, Audience audience) {
  bind(sql, types, portal, arguments, audience);
  wire::write_execute(dialogue_.server.to, {portal});
  return expect(wire::request::execute, audience);
}

// Under the session's own default, a probe might have to wait for a safe snapshot.
void Injector::read_committed() {
  run("SET transaction_isolation = 'read committed'", {}, own_name, wire::no_arguments, Audience::nobody);
  close({true, own_name}, Audience::nobody);
}

void Injector::probe_state_read_committed(bool with_position) {
  read_committed();
  probe_state(with_position, Audience::nobody);
  sync(Audience::nobody);
}

void Injector::probe_settings() {
  read_committed();
  const std::uint64_t epoch = dialogue_.shared.epoch;
  const auto catalog = dialogue_.shared.templates.catalog();
  const std::string names = fmt::to_string(fmt::join(catalog->globals().extension_settings, " "));
  const std::string arguments = names.empty() ? std::string{wire::no_arguments} : wire::written({{{names}}});
  run(Settings::probe_sql(!names.empty()), {}, own_name, arguments, Audience::nobody).probe = Probe::settings;
  sync(Audience::nobody);
  dialogue_.steps.back().probe = Probe::settings;
  dialogue_.steps.back().epoch = epoch;
  dialogue_.steps.back().drop_count = dialogue_.shared.results.drop_count();
}

void Injector::call(Probe probe, Audience audience) {
  wire::write_function_call(dialogue_.server.to, function_of(probe));
  expect(wire::request::function_call, audience).probe = probe;
}

void Injector::probe_state(bool with_position, Audience audience) {
  const std::string_view sql = with_position ? state_probe : state_probe.substr(0, state_probe.rfind(','));
  run(sql, {}, own_name, wire::written({.binary_results = {true}}), audience).probe = Probe::state;
  close({true, own_name}, audience);
}

void Injector::run_for_errand(std::string_view sql, std::span<const sql::Oid> types,
                              std::string_view arguments, std::uint32_t row_limit) {
  bind(sql, types, own_name, arguments, Audience::errand);
  wire::write_target(dialogue_.server.to, wire::request::describe, {true, own_name});
  expect(wire::request::describe, Audience::errand);
  wire::write_execute(dialogue_.server.to, {own_name, row_limit});
  expect(wire::request::execute, Audience::errand);
  sync(Audience::errand);
}

void Injector::sync(Audience audience) {
  wire::write_empty(dialogue_.server.to, wire::request::sync);
  expect(wire::request::sync, audience);
}

void Injector::probe_shape(std::string_view name, std::shared_ptr<Statement> statement, Audience audience,
                           std::string_view declared_types) {
  wire::write_target(dialogue_.server.to, wire::request::describe, {false, name});
  Step& step = expect(wire::request::describe, audience);
  step.probe = Probe::shape;
  step.statement = std::move(statement);
  step.declared_types = declared_types;
  step.drop_count = dialogue_.shared.results.drop_count();
}

// The parameters keep the types that the client was told. An earlier try may or may not have been skipped.
void Injector::parse_deferred(std::string_view name, const std::shared_ptr<Statement>& statement,
                              Audience audience) {
  if (!name.empty()) close({false, name}, audience);
  wire::write_parse(dialogue_.server.to, name, statement->sql, statement->prepared->parameter_types);
  expect(wire::request::parse, audience).statement = statement;
  probe_shape(name, statement, audience);
}

// The client did not ask for this now, so it must not wait for a lock. A statement that fails stays deferred.
void Injector::parse_ahead(std::string_view name, const std::shared_ptr<Statement>& statement) {
  run("SELECT pg_catalog.set_config('lock_timeout', '10ms', true)", {}, own_name, wire::no_arguments,
      Audience::nobody);
  parse_deferred(name, statement, Audience::nobody);
  sync(Audience::nobody);
}

// With no Sync behind it, a failure makes the server skip the client's statements rather than commit them.
void Injector::begin(const std::shared_ptr<const cache::Query>& query) {
  run(query->bare_text, {}, own_name, wire::no_arguments, Audience::vital).query = query;
  close({true, own_name}, Audience::vital);
}

void Injector::take_snapshot(bool executes) {
  if (executes) {
    run("SELECT", {}, own_name, wire::no_arguments, Audience::vital);
    return close({true, own_name}, Audience::vital);
  }
  close({false, own_name}, Audience::vital);
  wire::write_parse(dialogue_.server.to, own_name, "SELECT");
  expect(wire::request::parse, Audience::vital);
  close({false, own_name}, Audience::vital);
}

void Injector::revive_portal() {
  const auto prepared = std::move(dialogue_.spent_portal.prepared);
  run(prepared->query->bare_text, prepared->parameter_types, "", dialogue_.spent_portal.arguments,
      Audience::client_if_error);
}

void Injector::close(const wire::Target& target, Audience audience) {
  wire::write_target(dialogue_.server.to, wire::request::close, target);
  expect(wire::request::close, audience);
}

// Only behind replies that the server still holds. An error that it draws then arrives together with them.
void Injector::flush() {
  if (dialogue_.steps.empty()) return;
  Step& last = dialogue_.steps.back();
  if (!wire::ends_request(last.type) && !std::exchange(last.is_flushed, true))
    wire::write_empty(dialogue_.server.to, wire::request::flush);
}

Step& Injector::fail(Audience audience, std::shared_ptr<Statement> cause) {
  wire::write_target(dialogue_.server.to, wire::request::describe, {false, "refused by cbc-proxy"});
  Step& step = expect(wire::request::describe, audience);
  step.statement = std::move(cause);
  return step;
}

}  // namespace cbc::session
