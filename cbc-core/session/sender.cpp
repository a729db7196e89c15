#include "cbc-core/session/sender.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cbc-core/session/execution.hpp"

namespace cbc::session {
namespace {

namespace request = wire::request;

// Their replies overflow the server's send buffer, so some always come back, with or without a Flush.
constexpr std::size_t most_in_flight = 10'000;
// One that is forgotten counts as unknown code.
constexpr std::size_t most_portals = 1000;
// Past this, a write is reported without its keys.
constexpr std::size_t longest_kept_arguments = 8 << 10;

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

void Sender::predict(SentMessage& sent, std::shared_ptr<const cache::Query> query) {
  prober_.on_run(*query);
  sql_changes_statements_ |= !query->verdict().prepared_changes.empty();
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
