#include "cbc-core/modes/replica/replica_session.hpp"

#include <utility>

namespace cbc::replica {
namespace {

namespace request = wire::request;
namespace reply = wire::reply;

// A longer request is not kept for a second try, and so goes to the origin.
constexpr std::size_t longest_read = 2 * sql::longest_statement;
constexpr std::chrono::milliseconds longest_between_wakings{100};

}  // namespace

ReplicaSession::ReplicaSession(session::Worker& worker, session::Peer client, session::Peer origin,
                               session::Peer standby, std::unique_ptr<Witness> witness)
    : worker_{worker}, client_{client}, origin_{origin}, standby_{standby}, witness_{std::move(witness)} {
  // The login ends only once the origin has told the session's state, so that no read waits for that trip. A
  // Sync brings the ReadyForQuery that the client gets in place of the first.
  origin_.skip_ready();
  agreement_.ask_both();
  wire::write_empty(origin_.peer.to, request::sync);
  origin_.follow_client();
}

TimePoint ReplicaSession::advance(TimePoint now) {
  now_ = now;
  read_standby();
  if (!standby_.reader.is_amid_message()) read_origin();
  take_requests();
  wake_origin_at_ = keep_origin_awake();
  return never;
}

void ReplicaSession::take_requests() {
  while (retry_.empty() && take_request()) has_prepared_for_read_ = false;
}

bool ReplicaSession::take_request() {
  const auto message = session::next_request(client_.from, worker_.shared.largest_message);
  if (!message) return false;
  if (answer_directive(*message)) return true;
  if (is_quiet() && !in_transaction() && !agreement_.is_pinned()) {
    auto found = next_read();
    if (std::holds_alternative<wire::Incomplete>(found) && client_.from.size() < worker_.high_water() / 2)
      return false;
    auto* const read = std::get_if<Read>(&found);
    const Leave leave = read ? leave_for(*read) : Leave::refused;
    was_busy_elsewhere_ |= leave != Leave::refused;
    if (leave == Leave::granted) send_to_standby(std::move(*read));
    if (leave != Leave::refused) return leave == Leave::granted;
  }
  send_to_origin(*message);
  client_.from.consume(message->bytes.size());
  return true;
}

bool ReplicaSession::answer_directive(const wire::Message& message) {
  const auto directive = session::read_directive(message);
  if (directive && witness_) witness_->on_directive(*directive);
  if (!directive || !is_quiet() || in_transaction()) return false;
  wire::write_empty(client_.to, reply::empty_query);
  wire::write_ready(client_.to, wire::status::idle);
  origin_lacks_unnamed_ = true;  // A Query destroys it.
  statements_.forget("");
  was_busy_elsewhere_ = true;
  client_.from.consume(message.bytes.size());
  return true;
}

std::variant<ReplicaSession::Read, wire::Incomplete, wire::Malformed> ReplicaSession::next_read() {
  Read read;
  while (true) {
    const wire::Framed framed =
        wire::next_message(client_.from.view().substr(read.size), wire::largest_reply);
    if (std::holds_alternative<wire::Incomplete>(framed)) return wire::Incomplete{};
    const auto* const message = std::get_if<wire::Message>(&framed);
    if (!message || read.size + message->bytes.size() > longest_read || !add_to_read(*message, read))
      return wire::Malformed{};
    read.size += message->bytes.size();
    if (wire::ends_request(message->type())) return read;
  }
}

bool ReplicaSession::add_to_read(const wire::Message& message, Read& read) {
  const auto may_use = [&](std::string_view name) {
    if (name.empty() && read.unnamed) return true;
    Statement* const found = statements_.find(name);
    if (!found || !only_reads(query_of(*found))) return false;
    read.uses.emplace(name);
    return true;
  };
  if (message.type() == request::query) {
    read.unnamed = Statement{};
    const auto query = analysed(wire::read_query(message.body()).value_or(""));
    read.statement_count = query->of->is_counted;
    return read.size == 0 && only_reads(*query);
  }
  if (message.type() == request::parse) {
    const auto parse = wire::read_parse(message.body());
    if (!parse || !parse->name.empty()) return false;
    read.unnamed = Statement{std::string{message.bytes}, analysed(parse->sql)};
    return only_reads(*read.unnamed->query);
  }
  if (message.type() == request::bind) {
    const auto bind = wire::read_bind(message.body());
    if (!bind || !may_use(bind->statement)) return false;
    const Statement& bound =
        bind->statement.empty() && read.unnamed ? *read.unnamed : *statements_.find(bind->statement);
    read.statement_count += bound.query->of->is_counted;
    return true;
  }
  if (message.type() == request::describe) {
    const auto target = wire::read_target(message.body());
    return target && (target->is_portal || may_use(target->name));
  }
  return message.type() == request::execute || message.type() == request::sync;
}

Leave ReplicaSession::leave_for(const Read& read) {
  if (const Leave leave = agreement_.leave(now_); leave != Leave::granted) return leave;
  if (!std::exchange(has_prepared_for_read_, true)) {
    for (const std::string& name : read.uses) statements_.prepare(name, agreement_.version());
  }
  for (const std::string& name : read.uses) {
    if (const Leave leave = statements_.leave(name); leave != Leave::granted) return leave;
  }
  return Leave::granted;
}

// Of a request that next_read() has accepted.
std::vector<Witness::Run> ReplicaSession::runs_in(std::string_view request) const {
  std::vector<Witness::Run> runs;
  std::optional<wire::Parse> unnamed;
  while (!request.empty()) {
    const auto message = std::get<wire::Message>(wire::next_message(request, wire::largest_reply));
    request.remove_prefix(message.bytes.size());
    if (message.type() == request::query) runs.push_back({wire::read_query(message.body()).value_or("")});
    if (message.type() == request::parse) unnamed = wire::read_parse(message.body());
    if (message.type() != request::bind) continue;
    const auto bind = wire::read_bind(message.body());
    const auto parse = bind->statement.empty() && unnamed
                           ? unnamed
                           : wire::read_parse(wire::Message{statements_.find(bind->statement)->parse}.body());
    runs.push_back({parse->sql, parse->types, bind->arguments});
  }
  return runs;
}

void ReplicaSession::send_to_standby(Read read) {
  retry_ = client_.from.view().substr(0, read.size);
  if (witness_) witness_->on_standby(runs_in(retry_));
  client_.from.move_to(standby_.peer.to, read.size);
  read_ = std::move(read);
  has_released_ = has_failed_ = false;
}

void ReplicaSession::read_standby() {
  while (client_.to.size() < worker_.high_water() && !origin_.reader.is_amid_message()) {
    const auto piece = standby_.reader.next(standby_.peer.from, session::high_water);
    if (!piece) return;
    if (!standby_.claims(*piece) && !retry_.empty() && !standby_.has_own_requests()) on_reply_to_read(*piece);
    standby_.peer.from.consume(piece->message.bytes.size());
  }
}

void ReplicaSession::on_reply_to_read(const session::ReplyReader::Piece& piece) {
  const wire::Message& message = piece.message;
  // The read has changed a setting, or has met a reload of the server's configuration.
  if (piece.type() == reply::parameter_status) {
    agreement_.doubt();
    has_failed_ |= !has_released_;
    return;
  }
  if (witness_) witness_->on_reply(piece);
  // A statement that was cancelled or timed out must not run again.
  has_failed_ |=
      piece.type() == reply::error && !has_released_ && wire::error_field(message.body(), 'C') != "57014";
  const bool is_last = piece.type() == reply::ready;
  if (!has_failed_) held_.append(message.bytes);
  has_released_ |= !has_failed_ && (is_last || !piece.is_whole || held_.size() > session::high_water);
  if (has_released_) held_.move_to(client_.to);
  if (is_last) has_failed_ ? retry_at_origin() : finish_read();
}

void ReplicaSession::finish_read() {
  std::string{}.swap(retry_);
  was_busy_elsewhere_ = true;
  worker_.counters.replica_reads.add(read_.statement_count);
  if (!read_.unnamed) return;
  origin_lacks_unnamed_ = true;
  statements_.forget("");
  if (read_.unnamed->query) statements_.on_parse_on_standby(std::move(*read_.unnamed));
}

void ReplicaSession::on_standby_lost() {
  agreement_.pin();
  if (!retry_.empty() && has_released_)
    throw session::Fatal{{"08006", "the standby went away in the middle of a result"}};
  if (!retry_.empty()) retry_at_origin();
  take_requests();
}

void ReplicaSession::retry_at_origin() {
  held_.consume(held_.size());
  for (const std::string& name : read_.uses) statements_.doubt_on_standby(name);
  const std::string messages = std::exchange(retry_, {});
  for (std::string_view rest = messages; !rest.empty();) {
    const auto message = std::get<wire::Message>(wire::next_message(rest, wire::largest_reply));
    send_to_origin(message);
    rest.remove_prefix(message.bytes.size());
  }
}

void ReplicaSession::send_to_origin(const wire::Message& message) {
  wire::Buffer& output = origin_.peer.to;
  const char type = message.type();
  const auto parse = type == request::parse ? wire::read_parse(message.body()) : std::nullopt;
  const bool replaces_unnamed = type == request::query || (parse && parse->name.empty());
  if (std::exchange(origin_lacks_unnamed_, false) && !replaces_unnamed) {
    wire::write_target(output, request::close, {});
    if (const Statement* const unnamed = statements_.find("")) output.append(unnamed->parse);
    origin_.sync();
  }
  output.append(message.bytes);
  is_plain_request_ =
      unanswered_.is_quiet() ? !in_transaction() : is_plain_request_ && type != request::query;
  was_busy_elsewhere_ &= !wire::gets_replies(type) && type != request::terminate;
  note_request(message);
  unanswered_.on_request(type);
  if (!wire::ends_request(type) || !std::exchange(is_plain_request_, false)) return;
  origin_.follow_client();
  ask_origin();
}

void ReplicaSession::note_request(const wire::Message& message) {
  const char type = message.type();
  if (type == request::execute) return note_execute(message);
  if (type != request::describe && type != request::flush && std::exchange(bound_set_, std::nullopt))
    agreement_.pin();
  if (const auto parse = type == request::parse ? wire::read_parse(message.body()) : std::nullopt) {
    const auto query = analysed(parse->sql);
    // Only a read is ever sent again.
    statements_.on_parse_at_origin(
        parse->name, {std::string{only_reads(*query) ? message.bytes : ""}, query, agreement_.version()});
  } else if (type == request::query) {
    statements_.forget("");
    const auto query = analysed(wire::read_query(message.body()).value_or(""));
    if (note_run(*query)) agreement_.on_set(query->bare_text);
  } else if (type == request::bind) {
    const auto bind = wire::read_bind(message.body()).value_or(wire::Bind{});
    Statement* const found = statements_.find(bind.statement);
    if (found) query_of(*found);
    // A copy of the pointer, because DEALLOCATE may forget its own statement.
    const auto query = found ? found->query : cache::Query::unreadable(true);
    if (note_run(*query)) bound_set_ = {std::string{bind.portal}, query->bare_text};
  } else if (type == request::function_call) {
    note_run(*cache::Query::unreadable(true));
  } else if (const auto target = wire::read_target(message.body()); type == request::close && target) {
    if (!target->is_portal) statements_.forget(target->name);
  }
}

void ReplicaSession::note_execute(const wire::Message& message) {
  const auto set = std::exchange(bound_set_, std::nullopt);
  const auto execute = wire::read_execute(message.body());
  if (set && execute && execute->portal == set->portal) return agreement_.on_set(set->sql);
  if (set) agreement_.pin();
  // It may run what no Bind of this request has named.
  if (witness_) witness_->on_origin();
}

// True for a SET that the standby can repeat.
bool ReplicaSession::note_run(const cache::Query& query) {
  const sql::Verdict& verdict = query.verdict();
  const bool is_read = only_reads(query), is_set = verdict.control == sql::Verdict::Control::set;
  worker_.counters_for(*query.of)
      .forwarded(is_read                                         ? sql::Reason::session
                 : verdict.effects.writes && !verdict.is_utility ? sql::Reason::write
                                                                 : sql::Reason::utility)
      .add();
  if (witness_ && verdict.effects.changes_settings) witness_->on_set();
  if (witness_ && !is_set) witness_->on_origin();
  for (const sql::PreparedChange& change : verdict.prepared_changes)
    change.name.empty() ? statements_.forget_all() : statements_.forget(change.name);
  is_plain_request_ &= is_read || is_set;
  if (is_set && !in_transaction()) return true;
  if (verdict.effects.changes_settings) agreement_.pin();
  return false;
}

void ReplicaSession::ask_origin() {
  if (agreement_.is_pinned()) return;
  agreement_.ask_origin();
  statements_.ask_origin();
}

// A Sync starts idle_session_timeout again. Nothing waits for its answer.
TimePoint ReplicaSession::keep_origin_awake() {
  const Duration pause = std::min<Duration>(agreement_.idle_timeout() / 4, longest_between_wakings);
  if (!was_busy_elsewhere_ || pause <= Duration{} || !unanswered_.is_quiet()) return never;
  if (now_ >= woke_origin_at_ + pause) {
    if (!origin_.is_far_behind()) origin_.sync();
    woke_origin_at_ = now_;
    was_busy_elsewhere_ = !retry_.empty();
  }
  return was_busy_elsewhere_ ? woke_origin_at_ + pause : never;
}

void ReplicaSession::read_origin() {
  while (client_.to.size() < worker_.high_water()) {
    const auto piece = origin_.reader.next(origin_.peer.from, session::high_water);
    if (!piece) return;
    if (!origin_.claims(*piece)) {
      client_.to.append(piece->message.bytes);
      if (piece->is_whole) on_origin_reply(piece->message);
    }
    origin_.peer.from.consume(piece->message.bytes.size());
  }
}

void ReplicaSession::on_origin_reply(const wire::Message& message) {
  const char type = message.type();
  unanswered_.on_reply(message);
  saw_error_ |= type == reply::error;
  saw_rollback_ |= type == reply::command_complete && wire::Reader{message.body()}.cstring() == "ROLLBACK";
  if (type == reply::parameter_status && !agreement_.has_unconfirmed_sets()) agreement_.doubt();
  if (type == reply::ready && unanswered_.is_quiet()) on_origin_drained();
}

// Which messages an error or a ROLLBACK voided is not tracked, so all since the last time are in doubt.
void ReplicaSession::on_origin_drained() {
  const bool failed = std::exchange(saw_error_, false), rolled_back = std::exchange(saw_rollback_, false);
  if (failed) statements_.forget_new();
  if (agreement_.has_unconfirmed_sets() && (failed || rolled_back || in_transaction())) agreement_.pin();
  agreement_.repeat_sets([this](std::uint64_t version) { statements_.prepare_new(version); });
  statements_.confirm_new();
  if (!in_transaction()) ask_origin();
}

std::shared_ptr<const cache::Query> ReplicaSession::analysed(std::string_view sql) {
  return worker_.query(sql, {.backslash_escapes = agreement_.has_backslash_escapes()});
}

// A reload may have changed the rules.
const cache::Query& ReplicaSession::query_of(Statement& statement) {
  const cache::Query& old = *statement.query;
  if (old.of->retired) statement.query = worker_.query(old.bare_text, old.of->dialect);
  return *statement.query;
}

}  // namespace cbc::replica
