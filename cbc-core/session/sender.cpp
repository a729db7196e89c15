#include "cbc-core/session/sender.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cbc-core/session/execution.hpp"
#include "cbc-core/session/restore.hpp"

namespace cbc::session {
namespace {

namespace request = wire::request;

// Their replies overflow the server's send buffer, so some always come back, with or without a Flush.
constexpr std::size_t most_in_flight = 10'000;
// One that is forgotten counts as unknown code.
constexpr std::size_t most_portals = 1000;
// Past this, a write is reported without its keys.
constexpr std::size_t longest_kept_arguments = 8 << 10;

std::string_view text_of(const wire::Message& message) {
  if (message.type() == request::query) return wire::read_query(message.body()).value_or("");
  return message.type() == request::parse ? wire::read_parse(message.body()).value_or(wire::Parse{}).sql : "";
}

}  // namespace

void Sender::expect_first_ready(TimePoint now) {
  tell_sources(origin_.expect(request::sync));
  prober_.on_login();
  end_request(now);
}

// Any message can draw an error: a timeout that expires amid a request is raised at the next one. Unless it
// is in flight, later replies would be taken for those of other queries. So what has no effect is not sent.
bool Sender::forward(const wire::Message& message, TimePoint now) {
  const char type = message.type();
  if (has_sent_last_) return true;
  if (is_stalled()) return false;
  if (origin_.copy() == Backend::Copy::running) {
    forward_in_copy(message);
  } else if (type == request::copy_data || wire::ends_copy(type)) {
    // What is in flight may begin a COPY that we did not foresee.
    if (!origin_.in_flight().empty()) return stall();
  } else if (!wire::gets_replies(type) && type != request::flush) {
    pass_on(message);
    has_sent_last_ = true;
  } else if (origin_.is_skipping() && type != request::sync) {
    return true;
  } else if (type == request::flush && message.body().empty()) {
    forward_flush(now);
  } else if ((type == request::query || type == request::function_call) && origin_.is_amid_request() &&
             !origin_.in_flight().empty()) {
    return stall();  // The server skips it if an earlier message fails, and would then take our probe's Sync.
  } else {
    restore_settings();
    if (origin_.is_restoring() && may_end_block(message)) return stall();
    catch_up(message);
    return track(message, now);
  }
  return true;
}

// A client that flushes waits for its replies, so they need their probe now. Where none can go, they are
// settled without.
void Sender::forward_flush(TimePoint now) {
  constexpr std::string_view sync{"S\0\0\0\4", wire::header_size};
  const bool is_waiting = !input_.view().substr(wire::header_size).starts_with(sync);
  if (is_waiting && origin_.is_amid_request() && !origin_.in_flight().empty()) {
    prober_.probe_at_flush();
    origin_.settle_after_last(now);
  }
  origin_.flush();
}

bool Sender::stream_start(TimePoint now) {
  stream_ = {wire::claimed_size(input_.view()) - input_.size()};
  if (!forward({input_.view()}, now)) {
    stream_.reset();
    return false;
  }
  input_.consume(input_.size());
  if (const auto end = stream_->start_ends_at) {
    stream_->behind = origin_.output().view().substr(*end);
    origin_.output().truncate(*end);
  }
  return true;
}

bool Sender::stream_rest() {
  const std::size_t count = std::min(stream_->left, input_.size());
  stream_->start_ends_at ? input_.move_to(origin_.output(), count) : input_.consume(count);
  stream_->left -= count;
  if (stream_->left > 0) return false;
  origin_.output().append(stream_->behind);
  stream_.reset();
  return true;
}

void Sender::pass_on(const wire::Message& message) {
  origin_.output().append(message.bytes);
  if (stream_) stream_->start_ends_at = origin_.output().size();
}

void Sender::forward_failure(const std::string& error, TimePoint now) {
  restore_settings();
  catch_up({std::string_view{"S\0\0\0\4", wire::header_size}});
  origin_.fail(Purpose::known_error).error = error;
  origin_.sync(Purpose::client);
  end_request(now);
}

bool Sender::is_stalled() {
  awaits_replies_ &= !origin_.in_flight().empty() && origin_.copy() != Backend::Copy::running;
  const std::size_t count = origin_.in_flight().size();
  const bool lacks_room = count * sizeof(SentMessage) > worker_.room || changed_.size() > most_in_flight;
  if (lacks_room && count > 0 && origin_.copy() == Backend::Copy::none) return !stall();
  return awaits_replies_ || count > most_in_flight || origin_.copy() == Backend::Copy::possible;
}

bool Sender::stall() {
  origin_.flush();
  awaits_replies_ = true;
  return false;
}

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

SentMessage& Sender::probe_shape(std::string_view name, std::shared_ptr<Statement> statement,
                                 Purpose purpose) {
  SentMessage& sent = origin_.describe({false, name}, purpose);
  sent.probe = Probe::shape;
  sent.statement = std::move(statement);
  sent.drop_count = worker_.database.results.drop_count();
  return sent;
}

bool Sender::track(const wire::Message& message, TimePoint now) {
  const char type = message.type();
  const bool was_amid_request = origin_.is_amid_request();
  origin_.begin_request();
  if (!provide(message)) return false;
  pass_on(message);
  SentMessage& sent = origin_.expect(type);
  sent.follows_flush = was_amid_request && (type == request::query || type == request::function_call);
  if (type == request::query) track_query(sent, message.body(), now);
  if (type == request::parse) track_parse(sent, message.body());
  if (type == request::bind) track_bind(sent, message.body(), now);
  if (type == request::execute) track_execute(sent, message.body());
  if (type == request::close) track_close(sent, message.body());
  if (type == request::function_call) predict(sent, cache::Query::unreadable(true));
  prober_.on_sent(sent, !was_amid_request, now);
  tell_sources(sent);
  if (wire::ends_request(type)) end_request(now);
  return true;
}

void Sender::track_query(SentMessage& sent, std::string_view body, TimePoint now) {
  const auto query = stream_ ? cache::Query::unreadable(false)
                             : worker_.query(wire::read_query(body).value_or(""), state_.settings().dialect);
  if (query->refusal == sql::Reason::none)
    sent.cacheable = SentMessage::Cacheable{worker_.database.results.ticket(query->of), now};
  changed_[""] = nullptr;
  state_.drop_deferred_portal();
  note_settings(*query, wire::no_arguments);
  predict(sent, query);
}

// The probe behind the request must ask for the custom settings that it names.
void Sender::note_settings(const cache::Query& query, std::string_view arguments) {
  const sql::Verdict& verdict = query.verdict();
  for (const std::string& name : query.settings) state_.ask_for(name, "");
  for (const sql::Command& command : verdict.commands) {
    if (command.sets()) state_.ask_for(command.name, command.spelling);
  }
  if (verdict.set_configs.empty()) return;
  const auto calls = set_configs_of(query, arguments);
  state_.pins.lasting |= !calls;
  for (const sql::Command& call : calls.value_or(std::vector<sql::Command>{})) {
    state_.pins.lasting |= sql::cannot_be_repeated(call.name);
    state_.ask_for(call.name, call.spelling);
  }
}

// The edge asks for the shape itself: keys and tags need the parameters' types, which few clients ask for.
void Sender::track_parse(SentMessage& sent, std::string_view body) {
  const auto parse = stream_ ? wire::read_start_of_parse(body) : wire::read_parse(body);
  if (!parse) return;
  const auto statement = std::make_shared<Statement>();
  statement->query =
      stream_ ? cache::Query::unreadable(false) : worker_.query(parse->sql, state_.settings().dialect);
  prober_.on_analysis(statement->query->verdict());
  if (statement->query->refusal != sql::Reason::unreadable) statement->sql = parse->sql;
  state_.pins.lasting |= statement->query->refusal == sql::Reason::unreadable;
  sent.name = parse->name;
  sent.statement = changed_[sent.name] = statement;
  // Without a catalog every name is unknown, but the statement may well outlive the outage.
  // Without a cache, only a named read can be run elsewhere, and so needs a shape.
  const sql::Verdict& verdict = statement->query->verdict();
  const bool has_cache = worker_.database.has_cache();
  if (has_lasting_shape(verdict) && (has_cache || (!sent.name.empty() && verdict.only_selects)))
    probe_shape(parse->name, statement, Purpose::amid_client).declared_types = parse->types;
  if (!stream_) statement->declared_types = wire::read_parameter_types(parse->types);
}

void Sender::track_bind(SentMessage& sent, std::string_view body, TimePoint now) {
  const auto bind = wire::read_bind(body);
  sent.statement = bind ? statement_of(bind->statement) : nullptr;
  sent.query = sent.statement ? sent.statement->query : cache::Query::unreadable(true);
  if (!bind) return;
  sent.name = bind->statement;
  note_settings(*sent.query, bind->arguments);
  sent.is_voidable = sent.statement && can_void(*sent.statement);
  stalls_after_request_ |= sent.is_voidable && prober_.predicts_open_block();
  if (portals_.size() == most_portals) portals_.clear();
  portals_[std::string{bind->portal}] = sent.query;
  if (bind->portal.empty()) state_.drop_deferred_portal();
  if (sent.query->of->writer && bind->arguments.size() <= longest_kept_arguments)
    sent.written_arguments = bind->arguments;
  if (sent.query->refusal != sql::Reason::none) return;
  const auto found = next_execution(input_.view());
  if (const auto* const execution = std::get_if<Execution>(&found)) {
    sent.cacheable = SentMessage::Cacheable{worker_.database.results.ticket(sent.query->of),
                                            now,
                                            std::string{bind->arguments},
                                            execution->describes,
                                            execution->row_limit,
                                            execution->ending_size > 0};
  }
}

void Sender::track_execute(SentMessage& sent, std::string_view body) {
  const auto execute = wire::read_execute(body);
  const auto portal = execute ? portals_.find(execute->portal) : portals_.end();
  predict(sent, portal == portals_.end() ? cache::Query::unreadable(true) : portal->second);
  if (sent.may_start_copy) origin_.flush();
}

void Sender::track_close(SentMessage& sent, std::string_view body) {
  const auto target = wire::read_target(body);
  if (!target) return;
  if (target->is_portal) {
    portals_.erase(std::string{target->name});
    if (target->name.empty()) state_.drop_deferred_portal();
  } else {
    sent.name = target->name;
    sent.closes_statement = true;
    changed_[sent.name] = nullptr;
  }
}

std::shared_ptr<Statement> Sender::statement_of(std::string_view name) const {
  const auto pending = changed_.find(name);
  return pending != changed_.end() ? pending->second : state_.statements().find(name);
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
    provide_named(*statement->query);
    return provide_statement(bind->statement, statement, can_void(*statement));
  }
  if (type == request::query && !stream_)
    provide_named(*worker_.query(text_of(message), state_.settings().dialect));
  if (type == request::parse && !message.body().starts_with('\0'))
    provide_stand_in(wire::Reader{message.body()}.cstring());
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
void Sender::provide_named(const cache::Query& query) {
  for (const sql::PreparedChange& change : query.verdict().prepared_changes) {
    const auto statement = change.name.empty() ? nullptr : statement_of(change.name);
    if (change.kind != sql::PreparedChange::Kind::execute) {
      if (statement) provide_stand_in(change.name);
    } else if (statement && statement->is_deferred && state_.status() == wire::status::in_transaction) {
      parse_deferred(change.name, statement, Purpose::required);
    }
  }
}

// Unlike the statement itself, an empty one can be parsed whatever has become of its tables.
void Sender::provide_stand_in(std::string_view name) {
  const auto statement = statement_of(name);
  if (!statement || !statement->is_deferred || std::ranges::count(provided_, statement.get()) ||
      std::ranges::count(ahead_, statement.get()))
    return;
  statement->has_stand_in = true;
  origin_.close({false, name}, Purpose::required);
  origin_.parse(name, "", {}, Purpose::required);
}

void Sender::provide_portal(std::string_view name) {
  const auto& [prepared, arguments] = state_.deferred_portal();
  if (!name.empty() || !prepared) return;
  portals_[""] = prepared->query;
  origin_.run_in_unnamed_portal(*prepared, arguments);
  state_.drop_deferred_portal();
}

void Sender::predict(SentMessage& sent, std::shared_ptr<const cache::Query> query) {
  prober_.on_run(*query);
  if (query->verdict().effects.starts_copy) origin_.expect_copy();
  sent.query = std::move(query);
}

void Sender::tell_sources(const SentMessage& sent) const {
  for (const auto& source : sources_) source->on_forwarded(sent);
}

void Sender::end_request(TimePoint now) {
  origin_.end_request();
  awaits_replies_ |= std::exchange(stalls_after_request_, false);
  provided_.clear();
  verified_.clear();
  if (!prober_.predicts_open_block()) state_.drop_deferred_portal();
  prober_.probe_at_end(now);
  origin_.settle_after_last(now);
}

void Sender::forward_in_copy(const wire::Message& message) {
  const char type = message.type();
  if (type == request::sync || type == request::flush) return;
  // The server ends the session too, unless the COPY has just failed. Then it would run the message unseen.
  if (wire::gets_replies(type)) {
    throw Fatal{{"08P01", fmt::format("unexpected message of type '{}' during COPY FROM STDIN", type),
                 "End the COPY first, with CopyDone or CopyFail."}};
  }
  pass_on(message);
  if (wire::ends_copy(type)) origin_.on_copy_ended();
}

}  // namespace cbc::session
