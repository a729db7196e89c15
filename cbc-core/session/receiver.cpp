#include "cbc-core/session/receiver.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "cbc-core/session/execution.hpp"

namespace cbc::session {
namespace {

namespace request = wire::request;
namespace reply = wire::reply;

// Drivers know this error by its code, text or routine, and answer it by preparing again.
wire::Error changed_result_type() {
  return {"0A000", "cached plan must not change result type", "", "RevalidateCachedQuery"};
}

// A syntax error, or a statement in a transaction that has failed, is refused in any state.
bool may_show_state(const wire::Message& error) {
  const std::string_view code = wire::error_field(error.body(), 'C');
  return code != "42601" && code != "25P02";
}

}  // namespace

void Receiver::deliver_notifications(TimePoint now) {
  if (!state_.in_transaction()) notifications_.resume();
  if (!origin_.is_amid_message()) notifications_.release(fence_.output(), now);
}

void Receiver::advance(TimePoint now) {
  while (fence_.advance(now) && output_.size() < worker_.high_water()) {
    const auto reply =
        origin_.next_reply(std::min<std::size_t>(worker_.options.largest_result, worker_.room));
    if (!reply) break;
    reply->to ? on_reply(*reply, now) : on_unasked(*reply, now);
    for (const auto& source : sources_) source->on_origin_reply(*reply);
    const bool is_last = reply->to && wire::completes(reply->to->type, reply->type);
    const auto settles = is_last ? reply->to->settles : std::nullopt;
    origin_.consume(*reply);
    if (settles) count_wait(now - *settles);
    if (settles) fence_.settle(*settles, now);
    // The server waits for a Sync that the client has yet to send, so no probe will come.
    if (reply->to && reply->type == reply::error && origin_.is_skipping()) fence_.settle({}, now);
  }
}

// A request's time goes to its last statement that has a template.
void Receiver::count_wait(Duration time) {
  const auto of = std::exchange(waited_for_, nullptr);
  if (!of) return;
  const std::int64_t microseconds = time / std::chrono::microseconds{1};
  Counters& counters = worker_.counters_for(*of);
  counters.of_origin.add(microseconds);
  if (of->id == 0) return counters.utility_microseconds.add(microseconds);
  of->waited_microseconds.fetch_add(microseconds, std::memory_order_relaxed);
}

void Receiver::on_unasked(const Reply& reply, TimePoint now) {
  if (reply.type == reply::notification) {
    // The server takes the session for idle, and would have held this back had it seen the BEGIN.
    if (state_.deferred_transaction().begin) notifications_.pause();
    // A client knows its process by the start of its cancel key, unless it has asked the backend.
    const std::string& own = origin_.state().process;
    return notifications_.add(
        reply.message, own, state_.pins.tells_pid ? own : cancel_key_.substr(0, own.size()), fence_.output());
  }
  // It is passed on where PostgreSQL puts it, before the next ReadyForQuery.
  if (reply.type == reply::parameter_status) return;
  if (reply.type == reply::error && wire::is_fatal(reply.message)) fence_.release_early(now);
  fence_.output().append(reply.message.bytes);
}

void Receiver::on_reply(const Reply& reply, TimePoint now) {
  const SentMessage& sent = *reply.to;
  if (sent.purpose == Purpose::source) return;
  if (reply.is_first) on_first_reply(sent);
  if (reply.type == reply::error) return on_error(sent, reply.message, now);
  if (!reply.is_whole) {
    if (sent.purpose != Purpose::client) return;
    misses_.abandon();
    fence_.before_state(reply.type, now);
    return fence_.output().append(reply.message.bytes);
  }
  sent.purpose == Purpose::client ? on_reply_to_client(sent, reply.message, now)
                                  : on_reply_to_edge(sent, reply.message);
  if (wire::completes(sent.type, reply.type)) on_success(sent, now);
}

// Effects are charged whether or not the statement succeeds, since it may fail halfway.
void Receiver::on_first_reply(const SentMessage& sent) {
  completions_ = 0;
  if (sent.type == request::query && sent.purpose != Purpose::restoring) state_.statements().erase("");
  // Where the edge asks for a Parse's shape, on_shape() tells whether that is news.
  const cache::Query* const parsed =
      sent.type == request::parse && sent.statement ? sent.statement->query.get() : nullptr;
  shows_state_ = parsed && (!parsed->verdict().is_utility || parsed->refusal == sql::Reason::unreadable) &&
                 (origin_.in_flight().size() < 2 || origin_.in_flight()[1].probe != Probe::shape);
  const cache::Query* const named = sent.query ? sent.query.get() : parsed;
  if (named && named->of != waited_for_ && (!waited_for_ || named->of->id != 0)) waited_for_ = named->of;
  if (!sent.query) return;
  const bool is_bind = sent.type == request::bind;
  if (is_bind || sent.type == request::query) misses_.start(sent, fence_.in_block());
  const sql::Verdict& verdict = sent.query->verdict();
  sql::Effects effects = verdict.effects;
  const bool is_other_statement = is_bind && state_.statements().peek(sent.name) != sent.statement.get();
  if (is_other_statement) effects |= sql::unreadable_verdict(false).effects;
  if (!state_.trusts(*sent.query)) effects |= sql::Effects::of_unknown_code();
  shows_state_ = effects.reads;
  reporter_.on_statement(sent, is_other_statement);
  state_.on_statement(is_other_statement ? *cache::Query::unreadable(false) : *sent.query, effects);
  if (!is_bind || is_other_statement) fence_.on_statement(sent.type, effects, verdict.block_after);
}

void Receiver::on_error(const SentMessage& sent, const wire::Message& error, TimePoint now) {
  misses_.abandon();
  if (sent.purpose == Purpose::required || sent.purpose == Purpose::restoring) {
    throw Fatal{{"08006", fmt::format("cbc-proxy could not resume this session at the database: {}",
                                      wire::error_field(error.body(), 'M'))}};
  }
  if (sent.purpose == Purpose::optional || sent.purpose == Purpose::voided) {
    own_error_ = error.bytes;
    spdlog::debug("a probe failed with SQLSTATE {}", wire::error_field(error.body(), 'C'));
    probed_.clear();
  } else {
    reporter_.on_outcome("ROLLBACK");
    if (may_show_state(error)) fence_.before_state(reply::error, now);
    fence_.before_completion(now);
    wire::Buffer& output = fence_.output();
    if (sent.purpose == Purpose::known_error) {
      output.append(sent.error);
    } else if (sent.type == request::describe && sent.statement && sent.statement->is_outdated) {
      wire::write_error(output, changed_result_type());
    } else {
      output.append(error.bytes);
    }
  }
  // Even a Parse that fails drops the unnamed statement.
  if (sent.type == request::parse && sent.purpose == Purpose::client && sent.statement && sent.name.empty()) {
    state_.statements().erase("");
  }
}

void Receiver::on_reply_to_client(const SentMessage& sent, const wire::Message& message, TimePoint now) {
  const char type = message.type();
  if (type == reply::ready) return on_ready(message, now);
  if (type == reply::bind_complete && sent.statement && sent.statement->is_outdated &&
      refuse_outdated(sent, now))
    return;
  if (shows_state_) fence_.before_state(type, now);
  if (type == reply::notice) misses_.abandon();
  if (type == reply::notice && sent.type == request::parse && sent.statement)
    sent.statement->raises_notice = true;
  if (type == reply::copy_in) fence_.release_early(now);
  if (type == reply::command_complete) {
    on_command_complete(sent, wire::Reader{message.body()}.cstring());
    fence_.before_completion(now);
  }
  if (type == reply::function_result) fence_.before_completion(now);
  fence_.output().append(message.bytes);
  misses_.add(message);
  if (sent.type == request::execute && wire::completes(sent.type, type)) misses_.finish(now);
}

// DDL overtook a deferred Parse, and the Bind has run. False if the client can have its replies all the same.
bool Receiver::refuse_outdated(const SentMessage& bind, TimePoint now) {
  misses_.abandon();
  if (!bind.is_voidable) {
    // It was never described, or the sender would have waited. So the client can take any shape.
    bind.statement->is_outdated = false;
    bind.statement->prepared = nullptr;
    return false;
  }
  fence_.before_state(reply::error, now);
  wire::write_error(fence_.output(), changed_result_type());
  origin_.void_request();
  aborts_block_ = true;
  return true;
}

void Receiver::on_ready(const wire::Message& ready, TimePoint now) {
  if (ready.body().size() != 1) throw lost_track();
  misses_.finish(now);
  misses_.set_leader(nullptr);
  char status = ready.body().front();
  if (std::exchange(aborts_block_, false) && status == wire::status::in_transaction) {
    origin_.fail(Purpose::optional);
    origin_.sync(Purpose::optional);
    status = wire::status::failed;
  }
  fence_.before_ready(status, now);
  report_parameters();
  wire::write_ready(fence_.output(), status);
  state_.on_ready(status);
  SharedSettings& at_origin = origin_.state().settings;
  if (at_origin != state_.settings_of_session()) at_origin = state_.settings_of_session();
}

// The client hears of a parameter only if it believes otherwise, and so of nothing that the edge has caught
// up.
void Receiver::report_parameters() {
  const auto& reported = origin_.state().parameters;
  if (state_.parameters == reported) return;
  write_changes(fence_.output(), state_.parameters.get(), reported.get());
  state_.parameters = reported;
  const auto has_them = [&](const Settings& settings) {
    return reported && settings.parameters && std::ranges::is_permutation(*settings.parameters, *reported);
  };
  if (!has_them(state_.settings()) && !has_them(*state_.settings_of_session())) state_.forget_settings();
}

void Receiver::on_command_complete(const SentMessage& sent, std::string_view tag) {
  const std::size_t index = completions_++;
  reporter_.on_outcome(tag);
  if (tag == "DISCARD ALL" || tag == "DISCARD SEQUENCES") state_.pins.sets_currval = false;
  // The sender has already noted what later statements pin.
  const auto is_later = [&](const SentMessage& other) {
    return &other != &sent && (other.query || other.statement);
  };
  if (tag == "DISCARD ALL" && std::ranges::none_of(origin_.in_flight(), is_later)) state_.on_discarded();
  if (tag != "PREPARE" && tag != "DISCARD ALL" && !tag.starts_with("DEALLOCATE")) return;
  const auto& changes = sent.query->verdict().prepared_changes;
  const auto change =
      std::find_if(changes.begin(), changes.end(), [&](const auto& c) { return c.statement == index; });
  change == changes.end() ? state_.statements().distrust() : state_.statements().apply(*change);
}

void Receiver::on_reply_to_edge(const SentMessage& sent, const wire::Message& message) {
  const char type = message.type();
  if (sent.probe == Probe::shape && type == reply::parameter_description) probed_ = message.bytes;
  if (sent.probe == Probe::shape && wire::completes(sent.type, type)) {
    if (!probed_.starts_with(reply::parameter_description)) throw lost_track();
    probed_.append(message.bytes);
  }
  if (sent.probe == Probe::settings && type == reply::data_row) probed_ = message.bytes;
  if (sent.probe == Probe::holdings && type == reply::data_row)
    state_.pins.holds = wire::read_row(message.body()) != std::vector<std::string_view>{"f"};
  if (type == reply::ready) on_ready_for_edge(sent, message.body().empty() ? 0 : message.body().front());
}

// A cancel request that comes late can strike a probe.
void Receiver::on_ready_for_edge(const SentMessage& sent, char status) {
  if (status == wire::status::failed && state_.status() == wire::status::in_transaction) {
    state_.on_ready(status);
    fence_.amend_ready(own_error_);
  }
  if (sent.probe == Probe::settings)
    status == wire::status::idle && !probed_.empty() ? on_settings(sent) : state_.on_probe_failed();
  probed_.clear();
  own_error_.clear();
}

void Receiver::on_settings(const SentMessage& sent) {
  const auto catalog = worker_.database.templates.catalog();
  Settings probed =
      Settings::from_probe(wire::read_row(wire::Message{probed_}.body()), catalog->globals(), sent.epoch);
  probed.parameters = origin_.state().parameters;
  state_.statements().keep_only(std::exchange(probed.prepared_by_parse, {}));
  for (const std::string& name : std::exchange(probed.prepared_in_sql, {}))
    state_.statements().apply({.name = name});
  const bool was_on_another_server = state_.settings().is_on_another_server;
  state_.set_settings(std::move(probed));
  origin_.state().settings = state_.settings_of_session();
  const Settings& settings = state_.settings();
  if (settings.epoch != 0 && !settings.is_elsewhere) {
    misses_.once_vouched_for(
        {[&results = worker_.database.results, since = sent.drop_count, is_void = settings.is_void] {
          *is_void = results.is_in_doubt(since, cache::Doubt::settings);
        }});
  }
  if (settings.is_on_another_server && !was_on_another_server)
    spdlog::warn("a client is not cached, because the origin service follows another database or server");
}

void Receiver::on_success(const SentMessage& sent, TimePoint now) {
  if (sent.closes_statement) state_.statements().erase(sent.name);
  if (sent.probe == Probe::shape) on_shape(sent, now);
  if (sent.type == request::parse && sent.statement && sent.purpose == Purpose::client) {
    Statements& statements = state_.statements();
    statements.has_room_for(sent.statement->sql, worker_.options.client_memory)
        ? statements.put(sent.name, sent.statement)
        : statements.put_untracked(sent.name);
  }
}

void Receiver::on_shape(const SentMessage& sent, TimePoint now) {
  Statement& statement = *sent.statement;
  statement.is_deferred = false;
  if (!statement.prepared && !has_lasting_shape(statement.query->verdict())) return probed_.clear();
  // It left before the settings were known, as after a slow login. DDL on its names would have retired it.
  const cache::Template& guessed = *statement.query->of;
  if (state_.has_settings() && !statement.sql.empty() && !guessed.retired &&
      guessed.dialect != state_.settings().dialect)
    statement.query = worker_.query(statement.sql, state_.settings().dialect);
  const bool knows_settings = state_.has_settings() && state_.trusts(*statement.query);
  const std::string fingerprint = knows_settings ? state_.settings().fingerprint : "";
  const bool may_share = knows_settings && !sent.declared_types.empty() && !statement.raises_notice &&
                         !state_.settings().is_elsewhere;
  std::string key;
  if (may_share) make_parse_key(key, fingerprint, statement.query->bare_text, sent.declared_types);
  auto prepared = may_share ? worker_.prepared.find(key) : nullptr;
  const bool is_known =
      prepared && prepared->query->of == statement.query->of && prepared->description == probed_;
  if (!is_known)
    prepared = Prepared::make(statement.query, knows_settings ? &state_.settings() : nullptr, probed_);
  probed_.clear();
  const bool is_news =
      statement.prepared ? statement.prepared->description != prepared->description : !is_known;
  if (is_news && statement.query->verdict().is_plannable() && sent.purpose != Purpose::optional)
    fence_.before_state(reply::row_description, now);
  // DDL that may have come before the client's Parse is no fault of the statement, unless we have described
  // it.
  statement.is_outdated =
      statement.prepared && statement.prepared->result_type != prepared->result_type &&
      (statement.is_described || worker_.database.gate.catalog_history.was_current_at(statement.deferred_at));
  if (statement.is_outdated) return;
  statement.prepared = prepared;
  if (!may_share || is_known) return;
  const std::size_t bytes = 3 * key.size() + prepared->description.size();
  misses_.once_vouched_for(
      {[&database = worker_.database, since = sent.drop_count, key = std::move(key), prepared] {
         if (!database.results.is_in_doubt(since, *prepared->query->of))
           database.prepared.remember(key, prepared);
       },
       bytes});
}

}  // namespace cbc::session
