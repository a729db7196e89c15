// A miss: the origin's reply is collected on its way to the client, and stored once Applied has reached it.
#include "cbc-core/session/miss.hpp"

#include <algorithm>

#include "cbc-core/session/execution.hpp"
#include "cbc-core/session/time_probe.hpp"

namespace cbc::session {
namespace {

// Past this, shapes are not shared. The settings, which have no size, take the place of one.
constexpr std::size_t most_waiting_actions = 256;

// A statement that was prepared without a catalog has an identity that only its like share.
bool means_the_same(const sql::Verdict& then, const sql::Verdict& now) {
  return then.reason == sql::Reason::unknown_name || then.resolution == now.resolution;
}

// There is no catalog then, so statements are told apart only by what they may do.
sql::Reason reason_without_a_cache(const sql::Verdict& verdict) {
  if (verdict.is_utility) return sql::Reason::utility;
  if (verdict.effects.writes) return sql::Reason::write;
  return verdict.effects.leaves_cache ? sql::Reason::utility : sql::Reason::session;
}

}  // namespace

std::shared_ptr<const cache::Query> analysed_anew(Worker& worker, const Settings& settings,
                                                  const std::shared_ptr<const cache::Query>& query,
                                                  std::string_view sql) {
  const cache::Template& of = *query->of;
  const bool holds = of.verdict.is_utility || (!of.retired && of.dialect == settings.dialect);
  return holds ? query : worker.query(sql, settings.dialect);
}

sql::Reason refusal_of_execution(const Database& database, const Settings& settings, const Prepared& prepared,
                                 const cache::Query& query) {
  if (!means_the_same(prepared.query->verdict(), query.verdict())) return sql::Reason::portal;
  // Its constants were read under other settings, and are read again whenever the server replans it.
  if (query.depends_on_parse_time && prepared.of_constants != settings.of_constants)
    return sql::Reason::session;
  const auto catalog = database.templates.catalog();
  const auto& hazardous = catalog->globals().hazardous_types;
  for (const sql::Oid type : prepared.parameter_types) {
    if (std::binary_search(hazardous.begin(), hazardous.end(), type)) return sql::Reason::varying;
  }
  return sql::Reason::none;
}

void MissCollector::start(const SentMessage& sent, bool in_block) {
  using Claim = ResultSource::Claim;
  sql::Reason reason = judge(sent, in_block);
  // A source may settle the category, so it is asked before that is counted.
  const Claim claim = reason == sql::Reason::none ? ask_sources(sent) : Claim::none;
  if (claim == Claim::is_off) reason = sql::Reason::light_load;
  const cache::Template& of = *sent.query->of;
  Counters& counters = worker_.counters_for(of);
  counters.forwarded(reason).add();
  of.forwards.fetch_add(1, std::memory_order_relaxed);
  of.last_refusal.store(reason, std::memory_order_relaxed);
  ticket_.reset();
  category_ = nullptr;
  if (reason != sql::Reason::none) return;
  if (claim != Claim::discards) ticket_ = sent.cacheable->ticket;
  category_ = &counters.category_of(of);
  category_->misses.add();
  sent_at_ = sent.cacheable->sent_at;
  reply_.clear();
  has_row_ = false;
}

sql::Reason MissCollector::judge(const SentMessage& sent, bool in_block) {
  if (state_.settings().is_elsewhere) return sql::Reason::session;
  if (!worker_.database.has_cache()) return reason_without_a_cache(sent.query->verdict());
  if (sent.query->refusal != sql::Reason::none) return sent.query->refusal;
  if (state_.refusal() != sql::Reason::none) return state_.refusal();
  if (!state_.trusts(*sent.query)) return sql::Reason::session;
  if (!sent.cacheable) return sql::Reason::portal;
  const auto fingerprint = sent.query->settings.empty()
                               ? state_.settings().fingerprint
                               : fingerprint_with_settings(*sent.query, state_.settings(), in_block);
  if (!fingerprint) return sql::Reason::session;
  if (sent.type == wire::request::bind) return judge_execution(sent, *fingerprint);
  make_query_key(key_, *fingerprint, sent.query->bare_text);
  tags_ = *sent.query->tags({}, {});
  return judge_time(sent, *fingerprint);
}

sql::Reason MissCollector::judge_execution(const SentMessage& sent, std::string_view fingerprint) {
  const Prepared* const prepared = sent.statement->prepared.get();
  if (!prepared || state_.statements().peek(sent.name) != sent.statement.get()) return sql::Reason::portal;
  const sql::Reason refusal =
      refusal_of_execution(worker_.database, state_.settings(), *prepared, *sent.query);
  if (refusal != sql::Reason::none) return refusal;
  const SentMessage::Cacheable& read = *sent.cacheable;
  auto tags = execution_tags(*sent.query, *prepared, read.arguments);
  if (!tags) return sql::Reason::time_value;
  tags_ = std::move(*tags);
  make_execution_key(key_, fingerprint, *prepared,
                     {{.arguments = read.arguments}, read.describes, read.row_limit});
  return judge_time(sent, fingerprint);
}

// A moving time gets no ordinary entry, since nobody would ask for that again.
sql::Reason MissCollector::judge_time(const SentMessage& sent, std::string_view fingerprint) {
  const SentMessage::Cacheable& read = *sent.cacheable;
  const Prepared* const prepared = sent.statement ? sent.statement->prepared.get() : nullptr;
  const bool expires = sent.query->of->expires();
  timed_ = read.timed;
  if (!timed_) return expires ? sql::Reason::varying : sql::Reason::none;
  if (!timed_->suits(prepared ? prepared->parameter_types : std::vector<sql::Oid>{}, state_.settings()))
    return expires ? sql::Reason::varying : sql::Reason::time_value;
  timed_key_ = prepared ? timed_->read().key(fingerprint, *prepared, {{}, read.describes, read.row_limit})
                        : timed_->read().key(fingerprint);
  return sql::Reason::none;
}

ResultSource::Claim MissCollector::ask_sources(const SentMessage& sent) {
  const SentMessage::Cacheable& how = *sent.cacheable;
  const Read read{sent.query,
                  sent.statement ? sent.statement->prepared : nullptr,
                  how.arguments,
                  how.describes,
                  how.row_limit,
                  how.ends_request && !state_.has_block_at_origin() &&
                      state_.settings_in_force() == state_.settings_of_session()};
  for (const auto& source : sources_) {
    keeper_ = source.get();
    if (const auto claim = source->claim(read); claim != ResultSource::Claim::none) return claim;
  }
  keeper_ = nullptr;
  return ResultSource::Claim::none;
}

void MissCollector::add(const wire::Message& message) {
  if (!ticket_) return;
  const std::size_t size = reply_.size() + message.bytes.size();
  if (size > worker_.options.largest_result || finished_bytes_ + size > worker_.room) return abandon();
  reply_.append(message.bytes);
  has_row_ |= message.type() == wire::reply::data_row;
}

void MissCollector::abandon() {
  const auto ticket = std::exchange(ticket_, std::nullopt);
  if (!ticket) return;
  worker_.database.results.note_unstored(*ticket->of);
  std::string{}.swap(reply_);
  leader_.reset();
}

void MissCollector::finish(TimePoint now) {
  if (category_) std::exchange(category_, nullptr)->add_wait(now - sent_at_);
  const auto ticket = std::exchange(ticket_, std::nullopt);
  if (!ticket) return;
  ticket->of->note_miss(now - sent_at_);
  if (has_row_) ticket->of->note_row_found(tags_);
  const bool is_led = leader_ && leader_->is_for(key_);
  finished_bytes_ += key_.size() + reply_.size();
  finished_.push_back({*ticket, std::move(tags_), std::move(key_),
                       std::make_shared<const std::string>(std::exchange(reply_, {})), sent_at_,
                       now - sent_at_, is_led ? std::move(leader_) : nullptr, keeper_, std::move(timed_),
                       std::exchange(timed_key_, {})});
  // Where writes are reported, there are no states to wait for.
  if (worker_.database.write_policy != WritePolicy::report) return;
  on_state(0);
  on_fenced();
}

void MissCollector::once_vouched_for(PendingActions::Action action) {
  if (worker_.database.write_policy == WritePolicy::report) return action.run();
  if (actions_.size() < most_waiting_actions) {
    actions_.push_back(std::move(action));
  } else if (action.bytes == 0) {
    actions_.back() = std::move(action);
  }
}

void MissCollector::on_fenced() {
  Database& database = worker_.database;
  for (Finished& result : finished_) {
    const auto of = result.ticket.of;
    if (result.keeper) {
      result.keeper->keep(*of, result.key, *result.reply, result.sent_at);
      continue;
    }
    if (result.leader) result.leader->offer(result.reply);
    if (result.timed) {
      const auto validity = result.timed->conclude();
      if (!validity) {
        database.results.note_unstored(*of);
        continue;
      }
      result.key = std::move(result.timed_key);
      result.reply = std::make_shared<const std::string>(cache::with_validity(*validity, *result.reply));
    }
    const std::size_t bytes = sizeof result + result.key.size() + result.reply->size();
    auto store = [&results = database.results, ticket = std::move(result.ticket),
                  tags = std::move(result.tags), key = std::move(result.key), reply = result.reply,
                  time = result.time] { results.store(ticket, tags, key, *reply, time); };
    if (!shown_ || !database.pending.add(*shown_, {std::move(store), bytes}))
      database.results.note_unstored(*of);
  }
  finished_.clear();
  finished_bytes_ = 0;
  if (!shown_) return;
  for (PendingActions::Action& action : actions_) database.pending.add(*shown_, std::move(action));
  actions_.clear();
}

}  // namespace cbc::session
