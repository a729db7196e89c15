#include "cbc-core/modes/replica/standby.hpp"

#include "cbc-core/modes/replica/statements.hpp"
#include "cbc-core/session/miss.hpp"

namespace cbc::replica {
namespace {

namespace request = wire::request;
namespace reply = wire::reply;

// A longer request goes to the origin, since it would have to stay in the input for a second try.
constexpr std::size_t longest_read = 2 * sql::longest_statement;

// With no catalog, reading is judged from the text. So a StandbySource leaves a request in the client's input
// and holds its replies, and passes it on to the origin if it fails before any have gone to the client.
class StandbySource final : public session::ResultSource {
 public:
  StandbySource(const session::SourceContext& session, session::Peer standby, std::function<bool()> has_ended,
                std::unique_ptr<StatementObserver> observer)
      : worker_{session.worker},
        client_{session.client},
        state_{session.state},
        origin_{session.origin},
        standby_{standby},
        has_ended_{std::move(has_ended)},
        observer_{std::move(observer)} {
    agreement_.ask_standby();
  }

  Outcome answer(session::Request& asked, TimePoint now) override {
    if (read_) return read_->is_over ? finish_read(now) : Wait{};
    if (state_.in_transaction() || !is_origin_drained_) return Pass{};
    if (asked.is_directive) return answer_directive();
    Read read;
    const Permission permission = agreement_.is_pinned() ? Permission::refused : scan(read);
    if (permission == Permission::awaited) return wire::Incomplete{};
    const Permission of_state = permission == Permission::granted ? permission_for(read, now) : permission;
    if (of_state == Permission::awaited) return Wait{};
    has_prepared_for_read_ = false;
    if (of_state == Permission::refused) return origin_.is_idle() ? Outcome{Pass{}} : Wait{};
    start_read(std::move(read));
    return Wait{};
  }

  void receive() override {
    while (client_.to.size() < worker_.high_water()) {
      const bool is_for_client =
          !standby_.is_idle() && standby_.in_flight().front().purpose == session::Purpose::client;
      const auto reply = standby_.next_reply(session::high_water);
      if (!reply) return has_ended_() ? on_standby_lost() : void();
      if (is_for_client && read_) on_reply_to_read(*reply);
      standby_.consume(*reply);
    }
  }

  void on_directive(const session::Directive& directive) override {
    if (observer_) observer_->on_directive(directive);
  }

  void on_forwarded(const session::SentMessage& sent) override {
    const bool is_first = std::exchange(is_origin_drained_, false);
    is_plain_request_ =
        is_first ? !state_.in_transaction() : is_plain_request_ && sent.type != request::query;
    const bool parses = sent.type == request::parse && sent.statement;
    has_unnamed_ &= sent.type != request::query && !(parses && sent.name.empty());
    if (parses || sent.closes_statement) statements_.forget(sent.name);
    if (parses && !agreement_.is_pinned()) statements_.add(sent.name, sent.statement, agreement_.version());
    // Until the origin has told how it reads a backslash, a string may hide a statement.
    const auto& text = parses ? sent.statement->query : sent.query;
    if (text && !agreement_.knows_origin() && text->bare_text.find('\\') != std::string::npos)
      on_unknown_code();
    if (sent.query) on_run_at_origin(*sent.query, sent.type != request::bind);
    if (wire::ends_request(sent.type) && std::exchange(is_plain_request_, false)) agreement_.ask_origin();
  }

  void on_origin_reply(const session::Reply& got) override {
    if (got.type == reply::parameter_status && !agreement_.has_unconfirmed_sets()) agreement_.doubt();
    // A Parse in the pipeline has failed, so that the name has kept an older meaning.
    const bool is_bound =
        got.type == reply::bind_complete && got.to && got.to->purpose == session::Purpose::client;
    if (is_bound && state_.statements().peek(got.to->name) != got.to->statement.get()) on_unknown_code();
    const bool is_rollback =
        got.type == reply::command_complete && wire::Reader{got.message.body()}.cstring() == "ROLLBACK";
    may_have_undone_ |= is_rollback || got.type == reply::error;
    const bool is_last = got.type == reply::ready && origin_.in_flight().size() == 1;
    if (is_last && !origin_.is_amid_request() && !std::exchange(is_origin_drained_, true))
      on_origin_drained();
  }

  bool is_amid_message() const override { return read_ && read_->is_released && standby_.is_amid_message(); }
  std::size_t bytes() const override {
    return held_.capacity() + standby_.in_flight().size() * sizeof(session::SentMessage);
  }

 private:
  // A Read is a whole request that only reads. Its views last only until the client's input grows.
  struct Read {
    std::size_t size = 0;
    std::string types;  // It has the type of each message.
    std::size_t statement_count = 0;
    std::set<std::string> uses;  // These statements were parsed before it.
    std::vector<StatementObserver::Run> runs;
    std::optional<std::size_t> unnamed_at;  // Its last Parse starts here.
    std::shared_ptr<const cache::Query> unnamed;
    bool is_released = false;  // Replies have gone to the client, so it cannot be tried again.
    bool has_failed = false;
    bool is_over = false;
  };

  wire::Message message_at(std::size_t place) const {
    return std::get<wire::Message>(
        wire::next_message(client_.from.view().substr(place), wire::largest_reply));
  }

  std::shared_ptr<const cache::Query> analysed(std::string_view sql) {
    return worker_.query(sql, state_.settings().dialect);
  }

  // A Query destroys the unnamed statement.
  Answered answer_directive() {
    wire::write_empty(client_.to, reply::empty_query);
    wire::write_ready(client_.to, wire::status::idle);
    state_.statements().close("");
    client_.from.consume(message_at(0).bytes.size());
    return {};
  }

  // It is awaited while the rest of the request is.
  Permission scan(Read& read) {
    while (true) {
      const wire::Framed framed =
          wire::next_message(client_.from.view().substr(read.size), wire::largest_reply);
      const auto* const message = std::get_if<wire::Message>(&framed);
      if (std::holds_alternative<wire::Incomplete>(framed) && client_.from.size() < worker_.high_water() / 2)
        return Permission::awaited;
      if (!message || read.size + message->bytes.size() > longest_read || !add_to(read, *message))
        return Permission::refused;
      read.size += message->bytes.size();
      read.types += message->type();
      if (wire::ends_request(message->type())) return Permission::granted;
    }
  }

  bool add_to(Read& read, const wire::Message& message) {
    const char type = message.type();
    if (type == request::query) {
      const std::string_view sql = wire::read_query(message.body()).value_or("");
      const auto query = analysed(sql);
      read.statement_count = query->of->is_counted;
      if (observer_) read.runs.push_back({sql});
      return read.size == 0 && only_reads(*query);
    }
    if (type == request::parse) {
      const auto parse = wire::read_parse(message.body());
      if (!parse || !parse->name.empty()) return false;
      read.unnamed_at = read.size;
      read.unnamed = analysed(parse->sql);
      return only_reads(*read.unnamed);
    }
    if (type == request::bind) {
      const auto bind = wire::read_bind(message.body());
      return bind && use(read, bind->statement, bind->arguments);
    }
    if (type == request::describe) {
      const auto target = wire::read_target(message.body());
      return target && (target->is_portal || use(read, target->name, std::nullopt));
    }
    return type == request::execute || type == request::sync;
  }

  // With arguments, the statement is run.
  bool use(Read& read, std::string_view name, std::optional<std::string_view> arguments) {
    const bool is_observed = observer_ && arguments;
    if (name.empty() && read.unnamed) {
      read.statement_count += arguments && read.unnamed->of->is_counted;
      if (!is_observed) return true;
      const wire::Parse parse = *wire::read_parse(message_at(*read.unnamed_at).body());
      read.runs.push_back({parse.sql, wire::read_parameter_types(parse.types), *arguments});
      return true;
    }
    const auto statement = state_.statements().find(name);
    if (!statement || !statement->prepared || (name.empty() && !has_unnamed_)) return false;
    statement->query = session::analysed_anew(worker_, state_.settings(), statement->query, statement->sql);
    if (!name.empty()) read.uses.emplace(name);
    read.statement_count += arguments && statement->query->of->is_counted;
    if (is_observed) read.runs.push_back({statement->sql, statement->prepared->parameter_types, *arguments});
    return only_reads(*statement->query);
  }

  Permission permission_for(const Read& read, TimePoint now) {
    if (const Permission of_state = agreement_.permission(now); of_state != Permission::granted)
      return of_state;
    if (!std::exchange(has_prepared_for_read_, true)) {
      for (const std::string& name : read.uses) statements_.prepare(name, agreement_.version());
    }
    for (const std::string& name : read.uses) {
      if (const Permission of_one = statements_.permission(name); of_one != Permission::granted)
        return of_one;
    }
    return Permission::granted;
  }

  void start_read(Read read) {
    if (observer_) observer_->on_standby(read.runs);
    standby_.output().append(client_.from.view().substr(0, read.size));
    for (const char type : read.types) standby_.expect(type);
    read_ = std::move(read);
  }

  void on_reply_to_read(const session::Reply& got) {
    Read& read = *read_;
    // The read has changed a setting, or has met a reload of the server's configuration.
    if (got.type == reply::parameter_status) {
      agreement_.doubt();
      read.has_failed |= !read.is_released;
      return;
    }
    if (observer_) observer_->on_reply(got);
    // A statement that was cancelled or timed out must not run again.
    read.has_failed |= got.type == reply::error && !read.is_released &&
                       wire::error_field(got.message.body(), 'C') != "57014";
    read.is_over = got.type == reply::ready;
    if (read.has_failed) return;
    held_.append(got.message.bytes);
    read.is_released |= read.is_over || !got.is_whole || held_.size() > session::high_water;
    if (read.is_released) held_.move_to(client_.to);
  }

  // The unnamed statement that it has parsed is deferred as far as the origin is concerned.
  Outcome finish_read(TimePoint now) {
    const Read read = *std::exchange(read_, std::nullopt);
    if (read.has_failed) {
      held_.consume(held_.size());
      for (const std::string& name : read.uses) statements_.doubt(name);
      has_unnamed_ = false;
      return Pass{};
    }
    worker_.counters.replica_reads.add(read.statement_count);
    if (read.types.front() == request::query) state_.statements().close("");
    if (read.unnamed) {
      const wire::Parse parse = *wire::read_parse(message_at(*read.unnamed_at).body());
      session::Prepared prepared{.query = read.unnamed,
                                 .parameter_types = wire::read_parameter_types(parse.types)};
      state_.statements().defer("", parse.sql, std::make_shared<session::Prepared>(std::move(prepared)),
                                false, now);
      has_unnamed_ = true;
    }
    client_.from.consume(read.size);
    return Answered{};
  }

  void on_standby_lost() {
    agreement_.pin();
    if (!read_ || read_->is_over) return;
    if (read_->is_released)
      throw session::Fatal{{"08006", "the standby went away in the middle of a result"}};
    read_->has_failed = read_->is_over = true;
  }

  // A Bind may run code already, but a SET takes effect only when its portal is executed.
  void on_run_at_origin(const cache::Query& query, bool is_executed) {
    const sql::Verdict& verdict = query.verdict();
    const bool is_set =
        verdict.has_only_commands && verdict.commands.size() == 1 && verdict.commands.front().sets();
    if (observer_ && verdict.effects.changes_settings) observer_->on_set();
    if (observer_ && !is_set) observer_->on_origin();
    for (const sql::PreparedChange& change : verdict.prepared_changes) {
      if (change.kind == sql::PreparedChange::Kind::execute) continue;
      change.name.empty() ? statements_.forget_all() : statements_.forget(change.name);
    }
    is_plain_request_ &= is_set || only_reads(query);
    if (is_set && !state_.in_transaction()) {
      if (is_executed) agreement_.on_set(query.bare_text);
    } else if (verdict.effects.changes_settings) {
      agreement_.pin();
    }
  }

  void on_unknown_code() { on_run_at_origin(*cache::Query::unreadable(true), true); }

  // Which SETs an error or a ROLLBACK has undone is not tracked, so all since the last time are in doubt.
  void on_origin_drained() {
    const bool is_in_doubt = std::exchange(may_have_undone_, false) || state_.in_transaction();
    if (agreement_.has_unconfirmed_sets() && is_in_doubt) agreement_.pin();
    agreement_.repeat_sets([this](std::uint64_t version) { statements_.prepare_new(version); });
    statements_.confirm_new();
    if (!state_.in_transaction()) agreement_.ask_origin();
  }

  session::Worker& worker_;
  session::Peer client_;
  session::ClientState& state_;
  session::Backend& origin_;
  session::Backend standby_;
  std::function<bool()> has_ended_;
  std::unique_ptr<StatementObserver> observer_;
  Agreement agreement_{state_, origin_, standby_};
  StandbyStatements statements_{state_.statements(), standby_};

  bool is_origin_drained_ = true;  // It has answered all of the client's requests.
  bool may_have_undone_ = false;
  // The origin has one request, which so far only parses, reads and sets. So it ends outside a transaction
  // block, and the question for the session's state can follow it in the same trip. The login counts as one.
  bool is_plain_request_ = false;
  bool has_unnamed_ = false;  // The client's unnamed statement, if it has one, was parsed on the standby.
  bool has_prepared_for_read_ = false;
  std::optional<Read> read_;
  wire::Buffer held_;
};

}  // namespace

std::unique_ptr<session::ResultSource> standby_source(const session::SourceContext& session,
                                                      session::Peer standby, std::function<bool()> has_ended,
                                                      std::unique_ptr<StatementObserver> observer) {
  return std::make_unique<StandbySource>(session, standby, std::move(has_ended), std::move(observer));
}

}  // namespace cbc::replica
