#include "cbc-core/session/receiver.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "cbc-core/session/injector.hpp"

namespace cbc::session {
namespace {

namespace request = wire::request;
namespace reply = wire::reply;
using Audience = Step::Audience;

// Drivers know this error by its code, text or routine, and answer it by preparing again.
wire::Error changed_result_type() {
  return {"0A000", "cached plan must not change result type", "", "RevalidateCachedQuery"};
}

Fatal lost_track() { return {{"08P01", "cbc-proxy lost track of the database's replies"}}; }

// A timeout, a cancel request or a conflict with recovery, which the server raises at whatever it reads next.
bool is_interruption(const wire::Message& message) {
  if (message.type() != reply::error) return false;
  const std::string_view code = wire::error_field(message.body(), 'C');
  return code == "57014" || code == "40001" || code == "40P01";
}

// A syntax error, or a statement in a transaction that has failed, is refused in any state.
bool may_show_state(const wire::Message& error) {
  const std::string_view code = wire::error_field(error.body(), 'C');
  return code != "42601" && code != "25P02";
}

}  // namespace

void Receiver::deliver_notifications(TimePoint now) {
  if (!dialogue_.in_transaction()) notifications_.resume();
  if (!is_amid_message()) notifications_.release(acknowledgement_.output(), now);
}

void Receiver::advance(TimePoint now) {
  while (acknowledgement_.advance(now) && dialogue_.client.to.size() < dialogue_.worker.high_water()) {
    const std::size_t largest_row =
        std::min<std::size_t>(dialogue_.shared.largest_result, dialogue_.worker.room);
    const bool is_ours = !dialogue_.steps.empty() && dialogue_.steps.front().probe != Probe::none;
    const auto piece = reader_.next(dialogue_.server.from, is_ours ? wire::largest_reply : largest_row);
    if (!piece) break;
    if (piece->is_whole) {
      on_reply(piece->message, now);
    } else if (dialogue_.steps.empty() || dialogue_.steps.front().audience == Audience::client) {
      if (!dialogue_.steps.empty() && !has_started_) on_step_started(dialogue_.steps.front());
      filler_.abandon();
      acknowledgement_.before_state(reply::data_row, now);
      acknowledgement_.output().append(piece->message.bytes);
    } else if (dialogue_.steps.front().audience == Audience::errand) {
      dialogue_.errand->on_reply(std::nullopt);
    }
    dialogue_.server.from.consume(piece->message.bytes.size());
  }
}

void Receiver::on_reply(const wire::Message& message, TimePoint now) {
  const char type = message.type();
  if (type == reply::notification) {
    // The server takes the session for idle, and would have held this back had it seen the BEGIN.
    if (dialogue_.transaction.deferred_begin) notifications_.pause();
    return notifications_.add(message, acknowledgement_.output());
  }
  if (type == reply::parameter_status) dialogue_.settings.forget();
  const bool is_fatal = wire::is_fatal(message);
  if (is_fatal) acknowledgement_.release_early(now);
  if (dialogue_.lone_syncs > 0 && !is_fatal && (type == reply::ready || type == reply::error)) {
    dialogue_.lone_syncs -= type == reply::ready;
    return;
  }
  // An error that no step awaits was drawn by a Flush, unless a ReadyForQuery follows by itself.
  if (dialogue_.steps.empty() && (type == reply::error || type == reply::ready))
    dialogue_.is_skipping = type == reply::error;
  if (is_fatal || type == reply::parameter_status || dialogue_.steps.empty()) {
    return acknowledgement_.output().append(message.bytes);
  }
  const Step& step = dialogue_.steps.front();
  if (!wire::suits(step.type, type)) throw lost_track();
  // If the Flush drew it, the server skips this step, and nothing on the wire tells the two cases apart.
  if (!has_started_ && step.follows_flush && is_interruption(message)) {
    throw Fatal{{"08P01",
                 fmt::format("cbc-proxy cannot tell which request this error ends: {}",
                             wire::error_field(message.body(), 'M')),
                 "Send a Sync before a simple Query."}};
  }
  if (!has_started_) on_step_started(step);
  if (step.audience == Audience::errand) dialogue_.errand->on_reply(message);
  if (type == reply::error) return on_error(message, now);
  if (step.audience == Audience::client) {
    on_reply_to_client(message, now);
  } else if (step.audience != Audience::errand) {
    on_reply_to_us(message);
  }
  if (!wire::completes(step.type, type)) return;
  on_step_succeeded(step, now);
  const auto settles = step.settles;
  pop_step();
  if (settles) acknowledgement_.settle(*settles, now);
}

// Effects are charged whether or not the statement succeeds, since it may fail halfway.
void Receiver::on_step_started(const Step& step) {
  has_started_ = true;
  if (step.type == request::query) dialogue_.statements.erase("");
  // Where the edge asks for a Parse's shape, on_shape() tells whether that is news.
  const cache::Query* const parsed =
      step.type == request::parse && step.statement ? step.statement->query.get() : nullptr;
  shows_state_ = parsed && (!parsed->verdict().is_utility || parsed->refusal == sql::Reason::unreadable) &&
                 (dialogue_.steps.size() < 2 || dialogue_.steps[1].probe != Probe::shape);
  if (!step.query) return;
  const bool is_bind = step.type == request::bind;
  if (is_bind || step.type == request::query) filler_.start(step);
  const sql::Verdict& verdict = step.query->verdict();
  sql::Effects effects = verdict.effects;
  const bool is_other_statement = is_bind && dialogue_.statements.peek(step.name) != step.statement.get();
  if (is_other_statement) effects |= sql::unreadable_verdict(false).effects;
  if (!dialogue_.trusts(*step.query)) effects |= sql::Effects::of_unknown_code();
  shows_state_ = effects.reads;
  dialogue_.transaction.effects |= effects;
  reporter_.on_step(step, is_other_statement);
  if (effects.changes_settings) dialogue_.settings.forget();
  if (!is_bind || is_other_statement) acknowledgement_.on_statement(step.type, effects, verdict.block_after);
}

void Receiver::on_error(const wire::Message& error, TimePoint now) {
  const Step& step = dialogue_.steps.front();
  filler_.abandon();
  if (step.audience == Audience::vital) {
    throw Fatal{{"08006", fmt::format("cbc-proxy could not resume this session at the database: {}",
                                      wire::error_field(error.body(), 'M'))}};
  }
  if (step.audience == Audience::nobody || step.audience == Audience::voided) {
    own_error_ = error.bytes;
    spdlog::debug("a probe failed with SQLSTATE {}", wire::error_field(error.body(), 'C'));
    probed_.clear();
  } else if (step.audience != Audience::errand) {
    reporter_.on_outcome("ROLLBACK");
    if (may_show_state(error)) acknowledgement_.before_state(reply::error, now);
    acknowledgement_.before_completion(now);
    wire::Buffer& output = acknowledgement_.output();
    if (step.audience == Audience::stand_in) {
      output.append(step.error);
    } else if (step.type == request::describe && step.statement && step.statement->is_outdated) {
      wire::write_error(output, changed_result_type());
    } else {
      output.append(error.bytes);
    }
  }
  if (wire::ends_request(step.type)) {
    if (dialogue_.copy == Dialogue::Copy::running) dialogue_.copy = Dialogue::Copy::possible;
    return;
  }
  // Even a Parse that fails drops the unnamed statement.
  if (step.type == request::parse && step.audience == Audience::client && step.statement &&
      step.name.empty()) {
    dialogue_.statements.erase("");
  }
  while (!dialogue_.steps.empty() && dialogue_.steps.front().type != request::sync) pop_step();
  dialogue_.is_skipping = dialogue_.steps.empty();
  if (dialogue_.is_skipping) acknowledgement_.settle({}, now);
}

void Receiver::on_reply_to_client(const wire::Message& message, TimePoint now) {
  Step& step = dialogue_.steps.front();
  const char type = message.type();
  if (type == reply::ready) return on_ready(message, now);
  if (type == reply::bind_complete && step.statement && step.statement->is_outdated && refuse_outdated(now))
    return;
  if (shows_state_) acknowledgement_.before_state(type, now);
  if (type == reply::notice) filler_.abandon();
  if (type == reply::notice && step.type == request::parse && step.statement)
    step.statement->raises_notice = true;
  if (type == reply::copy_in) {
    acknowledgement_.release_early(now);
    dialogue_.copy = Dialogue::Copy::running;
    step.may_start_copy = true;
  }
  if (type == reply::command_complete) {
    on_command_complete(step, wire::Reader{message.body()}.cstring());
    acknowledgement_.before_completion(now);
  }
  if (type == reply::function_result) acknowledgement_.before_completion(now);
  acknowledgement_.output().append(message.bytes);
  filler_.add(message.bytes);
  if (step.type == request::execute && wire::completes(step.type, type)) filler_.finish(now);
}

// DDL overtook a deferred Parse, and the Bind has run. False if the client can have its replies all the same.
bool Receiver::refuse_outdated(TimePoint now) {
  filler_.abandon();
  if (const Step& bind = dialogue_.steps.front(); !bind.is_voidable) {
    // It was never described, or the sender would have waited. So the client can take any shape.
    bind.statement->is_outdated = false;
    bind.statement->prepared = nullptr;
    return false;
  }
  acknowledgement_.before_state(reply::error, now);
  wire::write_error(acknowledgement_.output(), changed_result_type());
  for (Step& step : dialogue_.steps) {
    if (step.type == request::sync) break;
    step.audience = Audience::voided;
  }
  aborts_block_ = true;
  return true;
}

void Receiver::on_ready(const wire::Message& ready, TimePoint now) {
  if (ready.body().size() != 1) throw lost_track();
  filler_.finish(now);
  dialogue_.lead.reset();
  char status = ready.body().front();
  if (std::exchange(aborts_block_, false) && status == wire::status::in_transaction) {
    Injector injector{dialogue_};
    injector.fail(Audience::nobody);
    injector.sync(Audience::nobody);
    status = wire::status::failed;
  }
  acknowledgement_.before_ready(status, now);
  wire::write_ready(acknowledgement_.output(), status);
  dialogue_.transaction.status = status;
  if (status == wire::status::idle) dialogue_.transaction.effects = {};
}

void Receiver::on_command_complete(const Step& step, std::string_view tag) {
  const std::size_t index = completions_++;
  reporter_.on_outcome(tag);
  if (tag != "PREPARE" && tag != "DISCARD ALL" && !tag.starts_with("DEALLOCATE")) return;
  const auto& changes = step.query->verdict().prepared_changes;
  const auto change =
      std::find_if(changes.begin(), changes.end(), [&](const auto& c) { return c.statement == index; });
  change == changes.end() ? dialogue_.statements.distrust() : dialogue_.statements.apply(*change);
}

void Receiver::on_reply_to_us(const wire::Message& message) {
  const Step& step = dialogue_.steps.front();
  const char type = message.type();
  if (step.probe == Probe::shape && type == reply::parameter_description) probed_ = message.bytes;
  if (step.probe == Probe::shape && wire::completes(step.type, type)) {
    if (!probed_.starts_with(reply::parameter_description)) throw lost_track();
    probed_.append(message.bytes);
  }
  if (step.probe == Probe::settings && type == reply::data_row) probed_ = message.bytes;
  if (type == reply::function_result)
    dialogue_.probed.learn(step.probe, wire::Reader{message.body()}.value());
  if (step.probe == Probe::state && type == reply::data_row) {
    auto values = wire::read_values(message.body());
    values.resize(3);
    dialogue_.probed.learn(Probe::snapshot, values[0]);
    dialogue_.probed.learn(Probe::own_xid, values[1]);
    dialogue_.probed.learn(Probe::flushed_position, values[2]);
  }
  if (type == reply::ready) on_ready_for_us(message.body().empty() ? 0 : message.body().front());
}

// A cancel request that comes late can strike a probe.
void Receiver::on_ready_for_us(char status) {
  const Step& step = dialogue_.steps.front();
  if (status == wire::status::failed && dialogue_.transaction.status == wire::status::in_transaction) {
    dialogue_.transaction.status = status;
    acknowledgement_.amend_ready(own_error_);
  }
  if (step.probe == Probe::settings && status == wire::status::idle && !probed_.empty()) on_settings(step);
  probed_.clear();
  own_error_.clear();
}

void Receiver::on_settings(const Step& step) {
  const auto catalog = dialogue_.shared.templates.catalog();
  Settings& settings = dialogue_.settings;
  const bool was_on_another_server = settings.is_on_another_server;
  settings = Settings::from_probe(wire::read_row(wire::Message{probed_}.body()), catalog->globals().server,
                                  step.epoch);
  dialogue_.statements.keep_only(std::exchange(settings.prepared_by_parse, {}));
  for (const std::string& name : std::exchange(settings.prepared_in_sql, {}))
    dialogue_.statements.apply({.name = name});
  // A verdict against a catalog that has gone says nothing.
  settings.is_elsewhere &= dialogue_.has_settings();
  settings.is_on_another_server &= dialogue_.has_settings();
  if (dialogue_.has_settings() && !settings.is_elsewhere) {
    filler_.once_vouched_for(
        {[&results = dialogue_.shared.results, since = step.drop_count, is_void = settings.is_void] {
          *is_void = results.is_in_doubt(since, cache::Doubt::settings);
        }});
  }
  if (settings.is_on_another_server && !was_on_another_server)
    spdlog::warn("a client is not cached, because the origin service follows another database or server");
}

void Receiver::on_step_succeeded(const Step& step, TimePoint now) {
  if (step.closes_statement) dialogue_.statements.erase(step.name);
  if (step.probe == Probe::shape) on_shape(step, now);
  if (step.type == request::parse && step.statement && step.audience == Audience::client) {
    Statements& statements = dialogue_.statements;
    statements.has_room_for(step.statement->sql, dialogue_.shared.client_memory)
        ? statements.put(step.name, step.statement)
        : statements.put_untracked(step.name);
  }
}

void Receiver::on_shape(const Step& step, TimePoint now) {
  Statement& statement = *step.statement;
  statement.is_deferred = false;
  // It left before the settings were known, as after a slow login. DDL on its names would have retired it.
  const cache::Template& guessed = *statement.query->of;
  if (dialogue_.has_settings() && !statement.sql.empty() && !guessed.retired &&
      guessed.dialect != dialogue_.settings.dialect)
    statement.query = dialogue_.worker.query(statement.sql, dialogue_.settings.dialect);
  const bool knows_settings = dialogue_.has_settings() && dialogue_.trusts(*statement.query);
  const std::string fingerprint = knows_settings ? dialogue_.settings.fingerprint : "";
  const bool may_share = knows_settings && !step.declared_types.empty() && !statement.raises_notice &&
                         !dialogue_.settings.is_elsewhere;
  std::string key;
  if (may_share) make_parse_key(key, fingerprint, statement.query->bare_text, step.declared_types);
  auto prepared = may_share ? dialogue_.worker.prepared.find(key) : nullptr;
  const bool is_known =
      prepared && prepared->query->of == statement.query->of && prepared->description == probed_;
  if (!is_known) prepared = Prepared::make(statement.query, fingerprint, probed_);
  probed_.clear();
  const bool is_news =
      statement.prepared ? statement.prepared->description != prepared->description : !is_known;
  if (is_news && statement.query->verdict().is_plannable() && step.audience != Audience::nobody)
    acknowledgement_.before_state(reply::row_description, now);
  // DDL that may have come before the client's Parse is no fault of the statement, unless we have described
  // it.
  statement.is_outdated =
      statement.prepared && statement.prepared->result_type != prepared->result_type &&
      (statement.is_described || dialogue_.shared.gate.catalog_history.was_current_at(statement.deferred_at));
  if (statement.is_outdated) return;
  statement.prepared = prepared;
  if (!may_share || is_known) return;
  const std::size_t bytes = 3 * key.size() + prepared->description.size();
  filler_.once_vouched_for(
      {[&shared = dialogue_.shared, since = step.drop_count, key = std::move(key), prepared] {
         if (!shared.results.is_in_doubt(since, *prepared->query->of))
           shared.prepared.remember(key, prepared);
       },
       bytes});
}

void Receiver::pop_step() {
  if (dialogue_.steps.front().may_start_copy) dialogue_.copy = Dialogue::Copy::none;
  dialogue_.steps.pop_front();
  has_started_ = false;
  completions_ = 0;
}

}  // namespace cbc::session
