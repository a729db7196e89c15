// What the sender puts ahead of a client's messages: its settings, its deferred transaction, and its
// statements.
#include <algorithm>

#include "cbc-core/session/execution.hpp"
#include "cbc-core/session/restore.hpp"
#include "cbc-core/session/sender.hpp"

namespace cbc::session {
namespace {

namespace request = wire::request;

std::string_view text_of(const wire::Message& message) {
  if (message.type() == request::query) return wire::read_query(message.body()).value_or("");
  return message.type() == request::parse ? wire::read_parse(message.body()).value_or(wire::Parse{}).sql : "";
}

}  // namespace

void Sender::restore_settings() {
  if (origin_.is_idle() && !state_.has_block_at_origin() && worker_.database.has_cache())
    restore(origin_, state_.settings_of_session());
}

// That would let what follows it run although the settings could not be restored.
bool Sender::may_end_block(const wire::Message& message) const {
  static const sql::NameSet words{"abort", "commit", "end", "prepare", "rollback"};
  const auto bind = message.type() == request::bind ? wire::read_bind(message.body()) : std::nullopt;
  const auto statement = bind ? statement_of(bind->statement) : nullptr;
  std::string_view sql = statement ? statement->sql : text_of(message);
  const std::string word = sql::take_word(sql);
  return stream_ || words.contains(word) || (word.empty() && sql.starts_with(';'));
}

// Brings the origin up to date with what the edge has answered in its place.
void Sender::catch_up(const wire::Message& next) {
  if (!origin_.in_flight().empty() && origin_.in_flight().back().purpose != Purpose::restoring) return;
  changed_.clear();
  provided_.clear();
  ahead_.clear();
  sql_changes_statements_ = false;
  if (origin_.is_amid_request()) return;
  prober_.start_over();
  if (!state_.has_block_at_origin()) portals_.clear();
  catch_up_statements(next);
  if (const auto wanted = std::exchange(state_.wanted, std::nullopt); wanted && state_.has_settings())
    learn(*wanted, session_, misses_);
  // With no Sync behind it, a BEGIN that fails makes the server skip the client's statements, not commit
  // them.
  const ClientState::DeferredTransaction deferred = state_.take_deferred_transaction();
  if (deferred.begin)
    origin_.run(deferred.begin->sql, Purpose::required).query =
        worker_.query(deferred.begin->sql, state_.settings().dialect);
  if (deferred.steps) {
    for (const ClientState::Step& step : *deferred.steps) origin_.run(step.sql, Purpose::required);
  }
  if (deferred.reads != ClientState::LocalReads::none)
    origin_.take_snapshot(deferred.reads == ClientState::LocalReads::executed &&
                          !prober_.predicts_open_block());
  if (state_.take_old_portal()) origin_.close({true, ""}, Purpose::required);
}

// From here on SQL could name them, or change the settings under which their constants were read.
void Sender::catch_up_statements(const wire::Message& next) {
  Statements& statements = state_.statements();
  for (const std::string& name : statements.take_closed()) origin_.close({false, name}, Purpose::required);
  const bool has_other_settings = state_.settings().fingerprint != state_.settings_of_session()->fingerprint;
  if (has_other_settings && !state_.has_block_at_origin()) return statements.put_off_unsent();
  std::vector<std::string> names = statements.take_unsent();
  if (!state_.has_block_at_origin() && may_name_any_statement(next)) names = statements.deferred_names();
  const bool replaces_unnamed =
      next.type() == request::query || (next.type() == request::parse && next.body().starts_with('\0'));
  const Statement* const unnamed = replaces_unnamed ? nullptr : statements.peek("");
  if (unnamed && unnamed->is_deferred && unnamed->query->depends_on_parse_time &&
      !unnamed->query->verdict().is_utility)
    names.emplace_back();
  for (const std::string& name : names) parse_ahead(name, statements.find(name));
}

bool Sender::may_name_any_statement(const wire::Message& message) {
  const std::string_view sql = text_of(message);
  if (sql.empty() || stream_ || !state_.statements().has_left_behind()) return false;
  const auto query = worker_.query(sql, state_.settings().dialect);
  return query->verdict().relation_names.contains("pg_prepared_statements") ||
         (query->verdict().effects.runs_code && strcasestr(query->bare_text.c_str(), "execute"));
}

// The client did not ask for this now, so it must not wait for a lock. A statement that fails stays deferred.
void Sender::parse_ahead(std::string_view name, const std::shared_ptr<Statement>& statement) {
  // Within a block only the unnamed statement is deferred, whose Parse belongs to that transaction.
  if (state_.status() == wire::status::in_transaction) parse_deferred(name, statement, Purpose::amid_client);
  if (state_.has_block_at_origin()) return;
  ahead_.push_back(statement.get());
  origin_.run("SELECT pg_catalog.set_config('lock_timeout', '10ms', true)", Purpose::optional);
  parse_deferred(name, statement, Purpose::optional);
  origin_.sync(Purpose::optional);
}

// The parameters keep the types that the client was told. An earlier try may or may not have been skipped.
void Sender::parse_deferred(std::string_view name, const std::shared_ptr<Statement>& statement,
                            Purpose purpose) {
  if (!name.empty()) origin_.close({false, name}, purpose);
  origin_
      .parse(name, statement->sql,
             statement->prepared ? statement->prepared->parameter_types : statement->declared_types, purpose)
      .statement = statement;
  probe_shape(name, statement, purpose);
}

// DDL that the edge has not heard of may have changed a deferred statement's shape, and PostgreSQL would then
// refuse the Bind. The edge can say so afterwards, if the request ends there and nothing of it lasts.
bool Sender::can_void(const Statement& statement) const {
  if (!statement.is_deferred || !statement.prepared || statement.prepared->result_type.empty()) return false;
  const auto found = next_execution(input_.view());
  const auto* const execution = std::get_if<Execution>(&found);
  const bool may_last = prober_.predicts_lasting_effects() || statement.query->verdict().effects.leaves_cache;
  return execution && execution->ending_size > 0 && (prober_.predicts_open_block() || !may_last);
}

// Sees to it that the origin has the statement or portal that a message names. False to wait.
bool Sender::provide(const wire::Message& message) {
  const char type = message.type();
  if (const auto bind = type == request::bind ? wire::read_bind(message.body()) : std::nullopt) {
    const auto statement = statement_of(bind->statement);
    if (!statement) return true;
    statement->query = analysed_anew(worker_, state_.settings(), statement->query, statement->sql);
    // Parsed anew, now that the settings are known, its results can be cached.
    if (statement->prepared && statement->prepared->of_constants.empty() &&
        statement->query->depends_on_parse_time && statement->query->refusal == sql::Reason::none &&
        state_.refusal() == sql::Reason::none && !bind->statement.empty() &&
        !changed_.contains(bind->statement))
      statement->is_deferred = statement->is_described = statement->has_stand_in = true;
    return provide_named(*statement->query) &&
           provide_statement(bind->statement, statement, can_void(*statement));
  }
  if (type == request::query && !stream_)
    return provide_named(*worker_.query(text_of(message), state_.settings().dialect));
  if (type == request::parse && !message.body().starts_with('\0'))
    return provide_stand_in(wire::Reader{message.body()}.cstring());
  if (const auto execute = type == request::execute ? wire::read_execute(message.body()) : std::nullopt)
    provide_portal(execute->portal);
  const auto target = type == request::describe ? wire::read_target(message.body()) : std::nullopt;
  if (target && target->is_portal) provide_portal(target->name);
  const auto statement = target && !target->is_portal ? statement_of(target->name) : nullptr;
  if (!statement) return true;
  if (!provide_statement(target->name, statement, true)) return false;
  prober_.on_analysis(analysed_anew(worker_, state_.settings(), statement->query, statement->sql)->verdict());
  return true;
}

bool Sender::provide_statement(std::string_view name, const std::shared_ptr<Statement>& statement,
                               bool is_voidable) {
  const auto is_among = [&](const auto& list) {
    return std::count(list.begin(), list.end(), statement.get()) > 0;
  };
  if (!name.empty() && may_be_gone(*statement)) return stall();
  // An outdated statement is parsed again each time, since the DDL may have been undone.
  if (statement->is_deferred || (statement->is_outdated && !is_among(verified_))) {
    if (!is_among(provided_)) {
      parse_deferred(name, statement, Purpose::amid_client);
      provided_.push_back(statement.get());
    }
    const bool may_mislead = statement->is_described && statement->prepared &&
                             !statement->prepared->result_type.empty() && !is_voidable;
    if (statement->is_outdated || (statement->prepared && statement->prepared->query->of->retired) ||
        may_mislead) {
      verified_.push_back(statement.get());
      return stall();
    }
  }
  if (statement->is_outdated) origin_.fail(Purpose::amid_client).statement = statement;
  return true;
}

// SQL runs, drops or clashes with these statements by name.
bool Sender::provide_named(const cache::Query& query) {
  for (const sql::PreparedChange& change : query.verdict().prepared_changes) {
    const auto statement = change.name.empty() ? nullptr : statement_of(change.name);
    if (!statement) continue;
    if (may_be_gone(*statement)) return stall();
    if (change.kind != sql::PreparedChange::Kind::execute) {
      provide_stand_in(change.name);
    } else if (is_missing(*statement) && state_.status() == wire::status::in_transaction) {
      parse_deferred(change.name, statement, Purpose::required);
    }
  }
  return true;
}

// Unlike the statement itself, an empty one can be parsed whatever has become of its tables.
bool Sender::provide_stand_in(std::string_view name) {
  const auto statement = statement_of(name);
  if (!statement || !is_missing(*statement)) return true;
  if (may_be_gone(*statement)) return stall();
  statement->has_stand_in = true;
  origin_.close({false, name}, Purpose::required);
  origin_.parse(name, "", {}, Purpose::required);
  return true;
}

bool Sender::is_missing(const Statement& statement) const {
  return statement.is_deferred && !std::ranges::count(provided_, &statement) &&
         !std::ranges::count(ahead_, &statement);
}

// Only its reply tells whether a DEALLOCATE in flight has dropped it. Until then, sending it could bring it
// back.
bool Sender::may_be_gone(const Statement& statement) const {
  return sql_changes_statements_ && statement.is_deferred && !origin_.in_flight().empty();
}

void Sender::provide_portal(std::string_view name) {
  const auto& [prepared, arguments] = state_.deferred_portal();
  if (!name.empty() || !prepared) return;
  portals_[""] = prepared->query;
  origin_.run_in_unnamed_portal(*prepared, arguments);
  state_.drop_deferred_portal();
}

}  // namespace cbc::session
