// A hit: the entry's key is made from the request's bytes, and its reply is copied to the client.
#include <algorithm>

#include "cbc-core/session/local_messages.hpp"
#include "cbc-core/session/miss.hpp"
#include "cbc-core/session/timed_read.hpp"

namespace cbc::session {
namespace {

// A request with a longer answer streams through the origin instead.
constexpr std::size_t longest_local_answer = 16 << 20;
// A request is attempted from its start after each result that is found, so a longer pipeline is forwarded.
constexpr std::size_t most_found_results = 64;

// A ResultCacheSource answers a request if it can answer every message in it, and otherwise leaves no trace.
// That keeps PostgreSQL's order and its rules for errors. It serves no entry unless the gate allows it.
class ResultCacheSource final : public ResultSource {
 public:
  ResultCacheSource(const SourceContext& session, bool pauses_misses)
      : worker_{session.worker},
        client_{session.client},
        state_{session.state},
        gate_{session.worker.database.gate, session.wake},
        pauses_misses_{pauses_misses},
        local_{session.worker, session.state, session.client.to} {}

  Outcome answer(Request& request, TimePoint now) override {
    request.miss.reset();
    if (state_.refusal() != sql::Reason::none) {
      gate_.end();
      return Pass{};
    }
    attempt_ = {&request, now, gate_.access(request.end == SIZE_MAX, now)};
    local_.start();
    const std::size_t output_size = client_.to.size();
    const Progress progress = answer_messages();
    const bool must_pause =
        attempt_.access == Access::paused &&
        (progress == Progress::answered ? attempt_.needs_access : request.miss && pauses_misses_);
    if (attempt_.access != Access::open) request.miss.reset();
    if (!must_pause) gate_.end();
    if (progress == Progress::answered && !must_pause) return commit();
    client_.to.truncate(output_size);
    hits_.clear();
    shared_.clear();
    if (must_pause) return Wait{gate_.deadline()};
    if (progress == Progress::refused || client_.from.size() > worker_.high_water() / 2) return Pass{};
    return wire::Incomplete{};
  }

  std::size_t bytes() const override { return key_.capacity(); }

 private:
  enum class Progress { answered, incomplete, refused };
  // While access is paused, a request that the cache would answer waits, and others go on.
  using Access = GateWait::Access;

  struct Attempt {
    Request* request = nullptr;
    TimePoint now;
    Access access = Access::shut;
    bool needs_access = false;
    std::size_t used = 0;  // So much of the client's input has been answered.
  };

  const Settings& settings() const { return local_.commands().settings(); }

  bool may_access() {
    attempt_.needs_access = true;
    return attempt_.access != Access::shut;
  }

  Progress answer_messages() {
    namespace request = wire::request;
    const std::size_t limit = client_.to.size() + std::min(longest_local_answer, worker_.room);
    while (client_.to.size() < limit) {
      if (attempt_.used == attempt_.request->end) return Progress::answered;
      const std::string_view rest = client_.from.view().substr(attempt_.used);
      const wire::Framed framed = wire::next_message(rest, wire::largest_reply);
      if (std::holds_alternative<wire::Incomplete>(framed)) return Progress::incomplete;
      const auto* const message = std::get_if<wire::Message>(&framed);
      if (!message) break;
      const char type = message->type();
      if (type == request::bind) {
        if (const Progress progress = answer_execution(rest); progress != Progress::answered) return progress;
        continue;
      }
      const bool is_first = attempt_.used == 0;
      attempt_.used += message->bytes.size();
      const bool needs_catalog = type == request::parse || type == request::describe;
      const bool is_answered = type == request::query
                                   ? is_first && answer_query(message->body()) && client_.to.size() < limit
                                   : (!needs_catalog || may_access()) && local_.answer(*message);
      if (!is_answered) break;
      if (wire::ends_request(type) || type == request::flush) return Progress::answered;
    }
    return Progress::refused;
  }

  // A text is looked up by its bytes first, so that a repeated one is not scanned.
  bool answer_query(std::string_view body) {
    const auto sql = wire::read_query(body);
    if (!sql) return false;
    const auto serve_text = [&](std::string_view fingerprint, std::string_view text,
                                std::string_view ending = {}) {
      make_query_key(key_, fingerprint, text);
      key_.append(ending);
      return serve();
    };
    const std::string& fingerprint = settings().fingerprint;
    const auto bare = sql::without_outer_comments(*sql);
    if (attempt_.request->is_directive) {
      wire::write_empty(client_.to, wire::reply::empty_query);
    } else if (!(bare && serve_text(fingerprint, bare->text, bare->ending)) &&
               !serve_text(fingerprint, *sql)) {
      const auto query = worker_.query(*sql, settings().dialect);
      if (query->refusal != sql::Reason::none) {
        if (!may_answer(query->verdict()) || !local_.answer_commands(query)) return false;
      } else {
        const auto own = fingerprint_of(*query);
        if (!own) return false;
        const bool is_tried = query->bare_text == *sql && *own == fingerprint;
        if ((is_tried || !serve_text(*own, query->bare_text)) && !serve_timed(*query, *own)) {
          note_miss({.query = query, .may_ask_origin = true}, query->tags({}, {}), 0, attempt_.used);
          return false;
        }
      }
    }
    local_.end_query();
    return true;
  }

  Progress answer_execution(std::string_view input) {
    const auto found = next_execution(input);
    if (std::holds_alternative<wire::Incomplete>(found)) return Progress::incomplete;
    const auto* const execution = std::get_if<Execution>(&found);
    if (!execution) return Progress::refused;
    const std::size_t start = std::exchange(attempt_.used, attempt_.used + execution->size);
    const auto statement = local_.find(execution->bind.statement);
    const std::shared_ptr<const Prepared>& prepared = statement.prepared;
    if (!prepared) return Progress::refused;
    if (const sql::Verdict& verdict = prepared->query->verdict();
        verdict.is_utility || !verdict.set_configs.empty())
      return may_answer(verdict) && local_.answer_commands(prepared, *execution) ? Progress::answered
                                                                                 : Progress::refused;
    const auto serve_execution = [&](std::string_view fingerprint) {
      make_execution_key(key_, fingerprint, *prepared, *execution);
      if (!serve()) return false;
      local_.on_executed(statement, execution->bind);
      return true;
    };
    if (serve_execution(settings().fingerprint)) return Progress::answered;
    const auto query = analysed_anew(worker_, settings(), prepared->query, prepared->query->bare_text);
    const auto own = query->refusal == sql::Reason::none ? fingerprint_of(*query) : std::nullopt;
    if (own && *own != settings().fingerprint && serve_execution(*own)) return Progress::answered;
    if (own && state_.trusts(*query) &&
        refusal_of_execution(worker_.database, settings(), *prepared, *query) == sql::Reason::none) {
      if (serve_timed(*query, *own, prepared.get(), execution)) {
        local_.on_executed(statement, execution->bind);
        return Progress::answered;
      }
      const std::string_view arguments = execution->bind.arguments;
      note_miss({query, prepared, std::string{arguments}, execution->describes, execution->row_limit,
                 execution->ending_size > 0},
                execution_tags(*query, *prepared, arguments), start, attempt_.used + execution->ending_size);
    }
    return Progress::refused;
  }

  std::optional<std::string_view> fingerprint_of(const cache::Query& query) {
    if (query.settings.empty()) return settings().fingerprint;
    with_settings_ = fingerprint_with_settings(query, settings(), local_.commands().in_transaction());
    return with_settings_;
  }

  // What a SET does depends on the catalog, and an empty query asks whether the database is there.
  bool may_answer(const sql::Verdict& verdict) {
    return !(verdict.effects.changes_settings || verdict.commands.empty()) || may_access();
  }

  // Writes the reply for key_, if there is one.
  bool serve() {
    const std::vector<Request::Found>& all = attempt_.request->found;
    const auto found = std::find_if(all.begin(), all.end(), [&](const auto& one) { return one.key == key_; });
    if (found != all.end()) {
      client_.to.append(*found->result.reply);
      if (found->result.kind == Result::Kind::shared_miss) shared_.push_back(found->of.get());
      if (found->result.kind == Result::Kind::hit) hits_.push_back(found->of);
      local_.on_read(*found->of);
    } else if (!may_access() || attempt_.access == Access::paused) {
      return attempt_.access == Access::paused && worker_.database.results.contains(key_);
    } else if (auto of = worker_.database.results.serve(key_, client_.to)) {
      local_.on_read(*of);
      hits_.push_back(std::move(of));
    } else {
      return false;
    }
    return true;
  }

  // The edge cannot give now() the one value that it has throughout a transaction, so it answers such a
  // statement only where that ends its transaction. The clock is read afresh, since the request may have come
  // after the event's time was taken.
  bool serve_timed(const cache::Query& query, std::string_view fingerprint,
                   const Prepared* prepared = nullptr, const Execution* execution = nullptr) {
    if (!query.of->may_be_timed() || !state_.trusts(query)) return false;
    const bool goes_on = local_.commands().in_transaction() || (execution && execution->ending_size == 0);
    if (goes_on && query.verdict().reads_start_of_transaction()) return false;
    Database& database = worker_.database;
    const auto read = prepared ? TimedRead::of(database, query, settings(), execution->bind.arguments,
                                               prepared->parameter_types)
                               : TimedRead::of(database, query, settings(), {}, {});
    if (!read || !may_access()) return false;
    const std::string key = prepared ? read->key(fingerprint, *prepared, *execution) : read->key(fingerprint);
    if (attempt_.access == Access::paused) return database.results.contains(key);
    auto of = database.results.serve(key, client_.to, read->needs_at(Clock::now()));
    if (!of) return false;
    of->time_probes.on_hit();
    local_.on_read(*of);
    hits_.push_back(std::move(of));
    return true;
  }

  // A session that holds locks at the origin must not wait for another, which may be waiting for them.
  void note_miss(Read read, std::optional<std::vector<cache::Tag>> tags, std::size_t start, std::size_t end) {
    Request& request = *attempt_.request;
    // Another session's trip has read the clock too early.
    if (read.query->of->expires()) return;
    if (!tags || local_.commands().has_set() || request.found.size() == most_found_results ||
        request.found_bytes() > worker_.room)
      return;
    read.may_ask_origin &=
        !state_.has_block_at_origin() && state_.settings_in_force() == state_.settings_of_session();
    SharedMisses::Miss entry{key_, worker_.database.results.ticket(read.query->of), std::move(*tags)};
    request.miss = Request::Miss{std::move(read), std::move(entry), attempt_.now, start, end};
  }

  Answered commit() {
    for (const auto& of : hits_) {
      of->hits.fetch_add(1, std::memory_order_relaxed);
      Counters& counters = worker_.counters_for(*of);
      counters.hits.add();
      counters.category_of(*of).hits.add();
    }
    for (const cache::Template* const of : shared_) {
      worker_.counters_for(*of).shared_misses.add();
      worker_.database.results.note_unstored(*of);
    }
    hits_.clear();
    shared_.clear();
    const bool is_ready = local_.commit(attempt_.now);
    client_.from.consume(attempt_.used);
    return {is_ready};
  }

  Worker& worker_;
  Peer client_;
  const ClientState& state_;
  GateWait gate_;
  const bool pauses_misses_;
  LocalMessages local_;
  std::string key_;
  std::optional<std::string> with_settings_;
  Attempt attempt_;
  std::vector<std::shared_ptr<const cache::Template>> hits_;
  std::vector<const cache::Template*> shared_;
};

}  // namespace

std::unique_ptr<ResultSource> result_cache_source(const SourceContext& session, bool pauses_misses) {
  return std::make_unique<ResultCacheSource>(session, pauses_misses);
}

}  // namespace cbc::session
