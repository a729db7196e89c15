#include "cbc-core/session/sender.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbc::session {
namespace {

namespace request = wire::request;
using Audience = Step::Audience;

// Their replies overflow the server's send buffer, so some always come back, with or without a Flush.
constexpr std::size_t most_steps = 10'000;
// One that is forgotten counts as unknown code.
constexpr std::size_t most_portals = 1000;
// Past this, a write is reported without its keys.
constexpr std::size_t longest_kept_arguments = 8 << 10;

// Whether the reply to its Parse is decided by settings and catalog objects that we watch.
bool has_lasting_shape(const sql::Verdict& verdict) {
  using Control = sql::Verdict::Control;
  if (verdict.is_utility) return verdict.control == Control::begin || verdict.control == Control::end;
  return verdict.reason != sql::Reason::user_code && verdict.reason != sql::Reason::utility;
}

}  // namespace

void Sender::expect_first_ready(TimePoint now) {
  dialogue_.steps.push_back({request::sync});
  prober_.on_login();
  end_request(now);
}

// Any message can draw an error: a timeout that expires amid a request is raised at the next one. Without a
// step for it, later replies would be taken for those of other queries. So what has no effect is not sent.
bool Sender::forward(const wire::Message& message, TimePoint now) {
  const char type = message.type();
  if (has_sent_last_) return true;
  if (is_stalled()) return false;
  if (dialogue_.copy == Dialogue::Copy::running) {
    forward_in_copy(message);
  } else if (type == request::copy_data || wire::ends_copy(type)) {
    if (!dialogue_.steps.empty()) return stall();  // One of them may begin a COPY that we did not foresee.
  } else if (!wire::gets_replies(type) && type != request::flush) {
    pass_on(message);
    has_sent_last_ = true;
  } else if (dialogue_.is_skipping && type != request::sync) {
    return true;
  } else if (type == request::flush && message.body().empty()) {
    forward_flush(now);
  } else if ((type == request::query || type == request::function_call) && is_amid_request_ &&
             !dialogue_.steps.empty()) {
    return stall();  // The server skips it if an earlier message fails, and would then take our probe's Sync.
  } else {
    catch_up();
    return track(message, now);
  }
  return true;
}

// A client that flushes waits for its replies, so they need their probe now. Where none can go, they are
// settled without.
void Sender::forward_flush(TimePoint now) {
  constexpr std::string_view sync{"S\0\0\0\4", wire::header_size};
  const bool is_waiting = !dialogue_.client.from.view().substr(wire::header_size).starts_with(sync);
  if (is_waiting && is_amid_request_ && !dialogue_.steps.empty()) {
    prober_.probe_at_flush();
    dialogue_.steps.back().settles = now;
  }
  injector_.flush();
}

bool Sender::stream_start(TimePoint now) {
  wire::Buffer& input = dialogue_.client.from;
  stream_ = {wire::claimed_size(input.view()) - input.size()};
  if (!forward({input.view()}, now)) {
    stream_.reset();
    return false;
  }
  input.consume(input.size());
  if (const auto end = stream_->start_ends_at) {
    stream_->behind = dialogue_.server.to.view().substr(*end);
    dialogue_.server.to.truncate(*end);
  }
  return true;
}

bool Sender::stream_rest() {
  wire::Buffer& input = dialogue_.client.from;
  const std::size_t count = std::min(stream_->left, input.size());
  stream_->start_ends_at ? input.move_to(dialogue_.server.to, count) : input.consume(count);
  stream_->left -= count;
  if (stream_->left > 0) return false;
  dialogue_.server.to.append(stream_->behind);
  stream_.reset();
  return true;
}

void Sender::pass_on(const wire::Message& message) {
  dialogue_.server.to.append(message.bytes);
  if (stream_) stream_->start_ends_at = dialogue_.server.to.size();
}

bool Sender::forward_failure(const std::string& error, TimePoint now) {
  if (is_stalled()) return false;
  catch_up();
  injector_.fail(Audience::stand_in).error = error;
  injector_.sync(Audience::client);
  end_request(now);
  return true;
}

bool Sender::is_stalled() {
  awaits_replies_ &= !dialogue_.steps.empty() && dialogue_.copy != Dialogue::Copy::running;
  const std::size_t steps = dialogue_.steps.size();
  const bool lacks_room = steps * sizeof(Step) > dialogue_.worker.room || in_flight_.size() > most_steps;
  if (lacks_room && steps > 0 && dialogue_.copy == Dialogue::Copy::none) return !stall();
  return awaits_replies_ || steps > most_steps || dialogue_.copy == Dialogue::Copy::possible;
}

bool Sender::stall() {
  injector_.flush();
  awaits_replies_ = true;
  return false;
}

// Brings the origin up to date with what the edge has answered in its place.
void Sender::catch_up() {
  if (!dialogue_.steps.empty()) return;
  in_flight_.clear();
  provided_.clear();
  if (is_amid_request_) return;
  Transaction& transaction = dialogue_.transaction;
  const bool is_idle = transaction.status == wire::status::idle;
  prober_.start_over();
  if (is_idle) portals_.clear();
  if (is_idle && !dialogue_.has_settings() && dialogue_.shared.epoch != 0) injector_.probe_settings();

  for (const std::string& name : dialogue_.statements.take_closed())
    injector_.close({false, name}, Audience::vital);
  // From here on SQL could name them, or change the settings under which they were prepared.
  for (const std::string& name : dialogue_.statements.take_unsent()) {
    injector_.parse_ahead(name, dialogue_.statements.find(name));
  }

  if (transaction.deferred_begin) injector_.begin(std::exchange(transaction.deferred_begin, nullptr));
  if (const LocalReads reads = std::exchange(transaction.local_reads, {}); reads != LocalReads::none)
    injector_.take_snapshot(reads == LocalReads::executed && !prober_.predicts_open_block());
  if (std::exchange(dialogue_.spent_portal.replaces_origins, false))
    injector_.close({true, ""}, Audience::vital);
}

bool Sender::track(const wire::Message& message, TimePoint now) {
  const bool was_amid_request = std::exchange(is_amid_request_, true);
  const auto send_alone = [&]() -> Step& {
    Step& step = send(message);
    step.follows_flush = was_amid_request;
    return step;
  };
  switch (message.type()) {
    case request::bind:
      return track_bind(message, now);
    case request::describe:
      return track_describe(message);
    case request::parse:
      track_parse(message);
      return true;
    case request::execute:
      track_execute(message);
      return true;
    case request::close:
      track_close(message);
      return true;
    case request::flush:  // A malformed one, whose only reply is an error.
      send(message);
      return true;
    case request::query:
      track_query(send_alone(), message.body(), now);
      break;
    case request::function_call:
      predict(send_alone(), cache::Query::unreadable(true));
      break;
    default:
      send(message);
      dialogue_.is_skipping = false;
  }
  end_request(now);
  return true;
}

void Sender::track_query(Step& step, std::string_view body, TimePoint now) {
  const auto query =
      stream_ ? cache::Query::unreadable(false)
              : dialogue_.worker.query(wire::read_query(body).value_or(""), dialogue_.settings.dialect);
  if (query->refusal == sql::Reason::none) step.fill = Fill{dialogue_.shared.results.ticket(query->of), now};
  in_flight_[""] = nullptr;
  dialogue_.spent_portal.prepared = nullptr;
  predict(step, query);
}

// The edge asks for the shape itself: keys and tags need the parameters' types, which few clients ask for.
void Sender::track_parse(const wire::Message& message) {
  Step& step = send(message);
  const auto parse = stream_ ? wire::read_start_of_parse(message.body()) : wire::read_parse(message.body());
  if (!parse) return;
  const auto statement = std::make_shared<Statement>();
  statement->query = stream_ ? cache::Query::unreadable(false)
                             : dialogue_.worker.query(parse->sql, dialogue_.settings.dialect);
  prober_.on_analysis(statement->query->verdict());
  if (statement->query->refusal != sql::Reason::unreadable) statement->sql = parse->sql;
  step.name = parse->name;
  step.statement = in_flight_[step.name] = statement;
  // Without a catalog every name is unknown, but the statement may well outlive the outage.
  if (has_lasting_shape(statement->query->verdict())) {
    injector_.probe_shape(parse->name, statement, Audience::client_if_error, parse->types);
  }
}

bool Sender::track_bind(const wire::Message& message, TimePoint now) {
  const auto bind = wire::read_bind(message.body());
  std::shared_ptr<Statement> statement;
  const bool is_voidable = bind && can_void(bind->statement);
  if (bind && !provide(bind->statement, statement, is_voidable)) return false;
  Step& step = send(message);
  step.is_voidable = is_voidable;
  stalls_after_request_ |= is_voidable && prober_.predicts_open_block();
  step.query = statement ? statement->query : cache::Query::unreadable(true);
  if (!bind) return true;
  step.name = bind->statement;
  step.statement = statement;
  if (portals_.size() == most_portals) portals_.clear();
  portals_[std::string{bind->portal}] = step.query;
  if (bind->portal.empty()) dialogue_.spent_portal.prepared = nullptr;
  if (step.query->of->writer && bind->arguments.size() <= longest_kept_arguments)
    step.written_arguments = bind->arguments;
  if (step.query->refusal != sql::Reason::none) return true;
  const auto found = next_execution(dialogue_.client.from.view());
  if (const auto* const execution = std::get_if<Execution>(&found)) {
    step.fill = Fill{dialogue_.shared.results.ticket(step.query->of),
                     now,
                     std::string{bind->arguments},
                     execution->describes,
                     execution->row_limit,
                     execution->ending_size > 0};
  }
  return true;
}

bool Sender::track_describe(const wire::Message& message) {
  const auto target = wire::read_target(message.body());
  std::shared_ptr<Statement> statement;
  if (target && target->is_portal) provide_portal(target->name);
  if (target && !target->is_portal && !provide(target->name, statement, true)) return false;
  if (statement) prober_.on_analysis(statement->query->verdict());
  send(message);
  return true;
}

void Sender::track_execute(const wire::Message& message) {
  const auto execute = wire::read_execute(message.body());
  if (execute) provide_portal(execute->portal);
  const auto portal = execute ? portals_.find(execute->portal) : portals_.end();
  Step& step = send(message);
  predict(step, portal == portals_.end() ? cache::Query::unreadable(true) : portal->second);
  if (step.may_start_copy) injector_.flush();
}

void Sender::track_close(const wire::Message& message) {
  Step& step = send(message);
  const auto target = wire::read_target(message.body());
  if (!target) return;
  if (target->is_portal) {
    portals_.erase(std::string{target->name});
    if (target->name.empty()) dialogue_.spent_portal.prepared = nullptr;
  } else {
    step.name = target->name;
    step.closes_statement = true;
    in_flight_[step.name] = nullptr;
  }
}

std::shared_ptr<Statement> Sender::statement_of(std::string_view name) const {
  const auto pending = in_flight_.find(name);
  return pending != in_flight_.end() ? pending->second : dialogue_.statements.find(name);
}

// DDL that the edge has not heard of may have changed a deferred statement's shape, and PostgreSQL would then
// refuse the Bind. The edge can say so afterwards, if the request ends there and nothing of it lasts.
bool Sender::can_void(std::string_view name) const {
  const auto statement = statement_of(name);
  if (!statement || !statement->is_deferred || statement->prepared->result_type.empty()) return false;
  const auto found = next_execution(dialogue_.client.from.view());
  const auto* const execution = std::get_if<Execution>(&found);
  const bool may_last =
      prober_.predicts_lasting_effects() || statement->query->verdict().effects.leaves_cache;
  return execution && execution->ending_size > 0 && (prober_.predicts_open_block() || !may_last);
}

// Finds the statement that a name will mean, and sees to it that the origin has it. False to wait.
bool Sender::provide(std::string_view name, std::shared_ptr<Statement>& statement, bool is_voidable) {
  statement = statement_of(name);
  if (!statement) return true;
  const auto is_among = [&](const auto& list) {
    return std::count(list.begin(), list.end(), statement.get()) > 0;
  };
  // An outdated statement is parsed again each time, since the DDL may have been undone.
  if (statement->is_deferred || (statement->is_outdated && !is_among(verified_))) {
    if (!is_among(provided_)) {
      injector_.parse_deferred(name, statement, Audience::client_if_error);
      provided_.push_back(statement.get());
    }
    const bool may_mislead =
        statement->is_described && !statement->prepared->result_type.empty() && !is_voidable;
    if (statement->is_outdated || statement->prepared->query->of->retired || may_mislead) {
      verified_.push_back(statement.get());
      return stall();
    }
  }
  if (statement->is_outdated) injector_.fail(Audience::client_if_error, statement);
  const cache::Template& analysed = *statement->query->of;
  if (!analysed.verdict.is_utility && (analysed.retired || analysed.dialect != dialogue_.settings.dialect)) {
    statement->query = dialogue_.worker.query(statement->sql, dialogue_.settings.dialect);
  }
  return true;
}

void Sender::provide_portal(std::string_view name) {
  if (!name.empty() || !dialogue_.spent_portal.prepared) return;
  portals_[""] = dialogue_.spent_portal.prepared->query;
  injector_.revive_portal();
}

Step& Sender::send(const wire::Message& message) {
  pass_on(message);
  return dialogue_.steps.emplace_back(Step{message.type()});
}

void Sender::predict(Step& step, std::shared_ptr<const cache::Query> query) {
  prober_.on_run(*query);
  step.may_start_copy = query->verdict().effects.starts_copy;
  if (step.may_start_copy) dialogue_.copy = Dialogue::Copy::possible;
  step.query = std::move(query);
}

void Sender::end_request(TimePoint now) {
  is_amid_request_ = false;
  awaits_replies_ |= std::exchange(stalls_after_request_, false);
  provided_.clear();
  verified_.clear();
  if (!prober_.predicts_open_block()) dialogue_.spent_portal.prepared = nullptr;
  prober_.probe_at_end();
  dialogue_.steps.back().settles = now;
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
  if (!wire::ends_copy(type)) return;
  // A Query may hold another COPY.
  const bool in_query = dialogue_.steps.front().type == request::query;
  dialogue_.copy = in_query ? Dialogue::Copy::possible : Dialogue::Copy::none;
}

}  // namespace cbc::session
