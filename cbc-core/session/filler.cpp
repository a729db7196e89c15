#include "cbc-core/session/filler.hpp"

#include <algorithm>

namespace cbc::session {
namespace {

// Past this, shapes are not shared. The settings, which have no size, take the place of one.
constexpr std::size_t most_waiting_actions = 256;

// One that was prepared without a catalog has an identity that only its like share.
bool means_the_same(const sql::Verdict& then, const sql::Verdict& now) {
  return then.reason == sql::Reason::unknown_name || then.resolution == now.resolution;
}

}  // namespace

sql::Reason refusal_of_execution(const Dialogue& dialogue, const Prepared& prepared,
                                 const cache::Query& query) {
  if (!means_the_same(prepared.query->verdict(), query.verdict())) return sql::Reason::portal;
  // Its constants were read under other settings, and are read again whenever the server replans it.
  if (query.depends_on_parse_time && prepared.fingerprint != dialogue.settings.fingerprint) {
    return sql::Reason::session;
  }
  const auto catalog = dialogue.shared.templates.catalog();
  const auto& hazardous = catalog->globals().hazardous_types;
  for (const sql::Oid type : prepared.parameter_types) {
    if (std::binary_search(hazardous.begin(), hazardous.end(), type)) return sql::Reason::varying;
  }
  return sql::Reason::none;
}

void Filler::start(const Step& step) {
  const Deputy* const deputy = dialogue_.shared.deputy;
  sql::Reason reason = judge(step);
  if (reason == sql::Reason::none && deputy && deputy->is_off()) reason = sql::Reason::light_load;
  const cache::Template& of = *step.query->of;
  Counters& counters = dialogue_.worker.counters_for(of);
  counters.forwarded(reason).add();
  of.forwards.fetch_add(1, std::memory_order_relaxed);
  of.last_refusal.store(reason, std::memory_order_relaxed);
  ticket_.reset();
  category_ = nullptr;
  if (reason != sql::Reason::none) return;
  // The deputy settles the category, so it is asked first.
  if ((deputy && deputy->keeps_replies()) || !is_claimed(step)) ticket_ = step.fill->ticket;
  category_ = &counters.category_of(of);
  category_->misses.add();
  sent_at_ = step.fill->sent_at;
  reply_.clear();
  has_row_ = false;
}

bool Filler::is_claimed(const Step& step) const {
  const bool may_ask_origin = step.fill->ends_request && dialogue_.transaction.status == wire::status::idle;
  Deputy* const deputy = dialogue_.shared.deputy;
  return deputy &&
         deputy->claims({step.query, step.statement ? step.statement->prepared : nullptr,
                         step.fill->arguments, step.fill->describes, step.fill->row_limit, may_ask_origin},
                        dialogue_.settings);
}

sql::Reason Filler::judge(const Step& step) {
  if (dialogue_.settings.is_elsewhere) return sql::Reason::session;
  if (step.query->refusal != sql::Reason::none) return step.query->refusal;
  if (dialogue_.refusal() != sql::Reason::none) return dialogue_.refusal();
  if (!dialogue_.trusts(*step.query)) return sql::Reason::session;
  if (!step.fill) return sql::Reason::portal;
  if (step.type == wire::request::bind) return judge_execution(step);
  make_query_key(key_, dialogue_.settings.fingerprint, step.query->bare_text);
  tags_ = *step.query->tags({}, {});
  return sql::Reason::none;
}

sql::Reason Filler::judge_execution(const Step& step) {
  const Prepared* const prepared = step.statement->prepared.get();
  if (!prepared || dialogue_.statements.peek(step.name) != step.statement.get()) return sql::Reason::portal;
  const sql::Reason refusal = refusal_of_execution(dialogue_, *prepared, *step.query);
  if (refusal != sql::Reason::none) return refusal;
  auto tags = execution_tags(*step.query, *prepared, step.fill->arguments);
  if (!tags) return sql::Reason::time_value;
  tags_ = std::move(*tags);
  make_execution_key(key_, dialogue_.settings.fingerprint, *prepared,
                     {{.arguments = step.fill->arguments}, step.fill->describes, step.fill->row_limit});
  return sql::Reason::none;
}

void Filler::add(std::string_view bytes) {
  if (!ticket_) return;
  const std::size_t size = reply_.size() + bytes.size();
  if (size > dialogue_.shared.largest_result || finished_bytes_ + size > dialogue_.worker.room)
    return abandon();
  reply_.append(bytes);
  has_row_ |= bytes.starts_with(wire::reply::data_row);
}

void Filler::abandon() {
  const auto ticket = std::exchange(ticket_, std::nullopt);
  if (!ticket) return;
  dialogue_.shared.results.note_unstored(*ticket->of);
  std::string{}.swap(reply_);
  dialogue_.lead.reset();
}

void Filler::finish(TimePoint now) {
  if (category_) std::exchange(category_, nullptr)->add_wait(now - sent_at_);
  const auto ticket = std::exchange(ticket_, std::nullopt);
  if (!ticket) return;
  ticket->of->note_miss(now - sent_at_);
  if (has_row_) ticket->of->note_row_found(tags_);
  const bool is_led = dialogue_.lead && dialogue_.lead->is_for(key_);
  finished_bytes_ += key_.size() + reply_.size();
  finished_.push_back({*ticket, std::move(tags_), std::move(key_),
                       std::make_shared<const std::string>(std::exchange(reply_, {})), sent_at_,
                       now - sent_at_, is_led ? std::move(dialogue_.lead) : nullptr});
  // Where changes are reported, there are no states to wait for.
  if (!dialogue_.shared.reports_writes) return;
  on_state(0);
  on_fenced();
}

void Filler::once_vouched_for(Pending::Action action) {
  if (dialogue_.shared.reports_writes) return action.run();
  if (actions_.size() < most_waiting_actions) {
    actions_.push_back(std::move(action));
  } else if (action.bytes == 0) {
    actions_.back() = std::move(action);
  }
}

void Filler::on_fenced() {
  Shared& shared = dialogue_.shared;
  for (Finished& result : finished_) {
    const auto of = result.ticket.of;
    if (shared.deputy && shared.deputy->keeps_replies()) {
      shared.deputy->keep({*of, result.key, *result.reply, result.sent_at}, dialogue_.worker);
      continue;
    }
    if (result.lead) result.lead->offer(result.reply);
    const std::size_t bytes = sizeof result + result.key.size() + result.reply->size();
    auto store = [&results = shared.results, ticket = std::move(result.ticket), tags = std::move(result.tags),
                  key = std::move(result.key), reply = result.reply,
                  time = result.time] { results.store(ticket, tags, key, *reply, time); };
    if (!state_ || !shared.pending.add(*state_, {std::move(store), bytes})) shared.results.note_unstored(*of);
  }
  finished_.clear();
  finished_bytes_ = 0;
  if (!state_) return;
  for (Pending::Action& action : actions_) shared.pending.add(*state_, std::move(action));
  actions_.clear();
}

}  // namespace cbc::session
