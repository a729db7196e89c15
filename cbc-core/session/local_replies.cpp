#include "cbc-core/session/local_replies.hpp"

#include <algorithm>

#include "cbc-core/session/filler.hpp"

namespace cbc::session {
namespace {

// A request with a longer answer streams through the origin instead.
constexpr std::size_t longest_local_answer = 16 << 20;

constexpr std::string_view suspension{"s\0\0\0\4", 5};

}  // namespace

LocalReplies::Outcome LocalReplies::attempt(TimePoint now, std::span<const Borrowed> borrowed,
                                            Request request) {
  miss_.reset();
  if (dialogue_.refusal() != sql::Reason::none) return Outcome::forward;
  borrowed_ = borrowed;
  access_ = request.access;
  used_ = 0;
  begin_ = dialogue_.transaction.deferred_begin;
  reads_ = dialogue_.transaction.local_reads;
  replaces_portal_ = portal_is_suspended_ = needs_access_ = has_written_ready_ = false;

  const std::size_t output_size = dialogue_.client.to.size();
  Outcome outcome = answer_request(request);
  if (access_ == Access::paused) {
    const bool may_be_answered =
        outcome == Outcome::answered ? needs_access_ : miss_ && dialogue_.shared.deputy;
    if (may_be_answered) outcome = Outcome::paused;
    miss_.reset();
  }
  if (outcome == Outcome::answered) {
    commit(now);
  } else {
    dialogue_.client.to.truncate(output_size);
  }
  edits_.clear();
  described_.clear();
  hits_.clear();
  shared_.clear();
  portal_.reset();
  const bool too_long =
      outcome == Outcome::incomplete && dialogue_.client.from.size() > dialogue_.worker.high_water() / 2;
  return too_long ? Outcome::forward : outcome;
}

LocalReplies::Outcome LocalReplies::answer_request(Request asked) {
  namespace request = wire::request;
  const std::size_t limit =
      dialogue_.client.to.size() + std::min(longest_local_answer, dialogue_.worker.room);
  while (dialogue_.client.to.size() < limit) {
    if (used_ == asked.end) return Outcome::answered;
    const wire::Framed framed =
        wire::next_message(dialogue_.client.from.view().substr(used_), wire::largest_reply);
    if (std::holds_alternative<wire::Incomplete>(framed)) return Outcome::incomplete;
    const auto* const message = std::get_if<wire::Message>(&framed);
    if (!message) break;
    const char type = message->type();
    if (type == request::bind) {
      if (const Outcome outcome = answer_execution(); outcome != Outcome::answered) return outcome;
      continue;
    }
    const bool is_first = used_ == 0;
    used_ += message->bytes.size();
    if (type == request::query) {
      const bool is_answered = is_first && answer_query(message->body(), asked.is_directive);
      return is_answered && dialogue_.client.to.size() < limit ? Outcome::answered : Outcome::forward;
    }
    if (type == request::sync || type == request::flush) {
      // The rest of a suspended portal's rows are known only to the origin.
      const bool portal_lives_on = type == request::flush || in_transaction();
      if (!message->body().empty() || (portal_is_suspended_ && portal_lives_on)) break;
      if (type == request::flush && !may_begin()) break;
      if (type == request::sync) write_ready();
      return Outcome::answered;
    }
    if (!(type == request::parse && answer_parse(message->body())) &&
        !(type == request::describe && answer_describe(message->body())) &&
        !(type == request::close && answer_close(message->body()))) {
      break;
    }
  }
  return Outcome::forward;
}

bool LocalReplies::answer_query(std::string_view body, bool is_directive) {
  const auto sql = wire::read_query(body);
  if (!sql) return false;
  const std::string& fingerprint = dialogue_.settings.fingerprint;
  const auto serve_text = [&](std::string_view text, std::string_view ending) {
    make_query_key(key_, fingerprint, text);
    key_.append(ending);
    return serve();
  };
  const auto bare = sql::without_outer_comments(*sql);
  if (is_directive) {
    wire::write_empty(dialogue_.client.to, wire::reply::empty_query);
  } else if (!(bare && serve_text(bare->text, bare->ending)) && !serve_text(*sql, {})) {
    const auto query = dialogue_.worker.query(*sql, dialogue_.settings.dialect);
    if (query->refusal != sql::Reason::none) {
      if (!answer_control(query)) return false;
    } else if (query->bare_text == *sql || !serve_text(query->bare_text, {})) {
      note_miss({.query = query, .may_ask_origin = true}, query->tags({}, {}), 0, used_);
      return false;
    }
  }
  edits_.push_back({});  // A Query destroys the unnamed statement and portal.
  replace_portal(nullptr);
  write_ready();
  return true;
}

// Within a transaction at the origin, a named statement that failed to parse later would abort it.
bool LocalReplies::answer_parse(std::string_view body) {
  const auto parse = wire::read_parse(body);
  if (!parse || !may_access()) return false;
  if (!parse->name.empty() &&
      (exists(parse->name) || !dialogue_.statements.may_defer_another() ||
       !dialogue_.statements.has_room_for(parse->sql, dialogue_.shared.client_memory) ||
       dialogue_.transaction.status != wire::status::idle)) {
    return false;
  }
  const auto parsed = [&](std::string_view text) {
    make_parse_key(key_, dialogue_.settings.fingerprint, text, parse->types);
    return dialogue_.worker.prepared.find(key_);
  };
  const auto bare = sql::without_outer_comments(parse->sql);
  auto known = bare && bare->ending.empty() ? parsed(bare->text) : nullptr;
  if (!known) known = parsed(parse->sql);
  if (!known) known = parsed(dialogue_.worker.query(parse->sql, dialogue_.settings.dialect)->bare_text);
  if (!known) return false;
  if (!known->query->verdict().is_utility) reads_ = std::max(reads_, LocalReads::parsed);
  edits_.push_back({parse->name, parse->sql, std::move(known)});
  wire::write_empty(dialogue_.client.to, wire::reply::parse_complete);
  return true;
}

bool LocalReplies::answer_describe(std::string_view body) {
  const auto target = wire::read_target(body);
  if (!target || target->is_portal || !may_access()) return false;
  const auto [known, is_undescribed] = find(target->name);
  if (!known || known->query->of->retired || known->fingerprint != dialogue_.settings.fingerprint)
    return false;
  dialogue_.client.to.append(known->description);
  if (is_undescribed) note_described(target->name);
  return true;
}

bool LocalReplies::answer_close(std::string_view body) {
  const auto target = wire::read_target(body);
  if (!target) return false;
  if (target->is_portal) {
    // A cursor WITH HOLD is a portal that outlives its transaction.
    if (dialogue_.transaction.status != wire::status::idle || !target->name.empty()) return false;
    replace_portal(nullptr);
  } else {
    if (!dialogue_.statements.may_defer_another()) return false;
    edits_.push_back({target->name});
  }
  wire::write_empty(dialogue_.client.to, wire::reply::close_complete);
  return true;
}

LocalReplies::Outcome LocalReplies::answer_execution() {
  const std::string_view input = dialogue_.client.from.view();
  const auto found = next_execution(input.substr(used_));
  if (std::holds_alternative<wire::Incomplete>(found)) return Outcome::incomplete;
  const auto* const execution = std::get_if<Execution>(&found);
  if (!execution) return Outcome::forward;
  used_ += execution->size;
  const auto [known, is_undescribed] = find(execution->bind.statement);
  if (!known) return Outcome::forward;
  wire::Buffer& output = dialogue_.client.to;

  if (known->query->verdict().is_utility) {
    const auto given = wire::read_arguments(execution->bind.arguments);
    if (!given || !given->parameters.empty() || !known->parameter_types.empty()) return Outcome::forward;
    wire::write_empty(output, wire::reply::bind_complete);
    if (execution->describes) wire::write_empty(output, wire::reply::no_data);
    if (!answer_control(known->query)) return Outcome::forward;
    replace_portal(begin_ ? known : nullptr, execution->bind.arguments);
    return Outcome::answered;
  }

  make_execution_key(key_, dialogue_.settings.fingerprint, *known, *execution);
  if (serve()) {
    if (is_undescribed) note_described(execution->bind.statement);
    replace_portal(known, execution->bind.arguments);
    portal_is_suspended_ = output.view().ends_with(suspension);
    return Outcome::answered;
  }
  const cache::Template& analysed = *known->query->of;
  const auto query = analysed.retired || analysed.dialect != dialogue_.settings.dialect
                         ? dialogue_.worker.query(known->query->bare_text, dialogue_.settings.dialect)
                         : known->query;
  if (query->refusal == sql::Reason::none && dialogue_.trusts(*query) &&
      refusal_of_execution(dialogue_, *known, *query) == sql::Reason::none) {
    const std::string_view arguments = execution->bind.arguments;
    note_miss({query, known, std::string{arguments}, execution->describes, execution->row_limit,
               execution->ending_size > 0},
              execution_tags(*query, *known, arguments), used_ - execution->size,
              used_ + execution->ending_size);
  }
  return Outcome::forward;
}

bool LocalReplies::answer_control(const std::shared_ptr<const cache::Query>& query) {
  using Control = sql::Verdict::Control;
  const sql::Verdict& verdict = query->verdict();
  if (verdict.control == Control::begin && !in_transaction() && dialogue_.shared.defer_begin && may_begin()) {
    begin_ = query;
  } else if (verdict.control == Control::end && begin_) {
    begin_ = nullptr;
    reads_ = LocalReads::none;
  } else if (verdict.control == Control::deallocate && exists(verdict.prepared_changes.front().name)) {
    // The worker's memo keeps the name alive until commit().
    edits_.push_back({verdict.prepared_changes.front().name});
  } else {
    return false;
  }
  wire::Writer{dialogue_.client.to, wire::reply::command_complete}.cstring(verdict.command_tag);
  return true;
}

// transaction_timeout also ends a statement that is running, which only the origin can do.
bool LocalReplies::may_begin() const {
  return in_transaction() || dialogue_.settings.timeouts.transaction == Duration{};
}

bool LocalReplies::may_access() {
  needs_access_ = true;
  return access_ != Access::shut;
}

bool LocalReplies::serve() {
  const auto borrowed = std::find_if(borrowed_.begin(), borrowed_.end(), [&](const Borrowed& candidate) {
    return candidate.reply && candidate.key == key_;
  });
  if (borrowed != borrowed_.end()) {
    dialogue_.client.to.append(*borrowed->reply);
    if (borrowed->lender == Borrowed::Lender::flight) shared_.push_back(borrowed->of.get());
    if (borrowed->lender == Borrowed::Lender::errand_as_hit) hits_.push_back(borrowed->of);
  } else if (!may_access() || access_ == Access::paused) {
    return access_ == Access::paused && dialogue_.shared.results.contains(key_);
  } else if (auto of = dialogue_.shared.results.serve(key_, dialogue_.client.to)) {
    hits_.push_back(std::move(of));
  } else {
    return false;
  }
  reads_ = LocalReads::executed;
  return true;
}

// A session that holds locks at the origin must not wait for another, which may be waiting for them.
void LocalReplies::note_miss(Question question, std::optional<std::vector<cache::Tag>> tags,
                             std::size_t start, std::size_t size) {
  if (!tags || access_ == Access::shut) return;
  question.may_ask_origin &= dialogue_.transaction.status == wire::status::idle;
  miss_ = {{key_, dialogue_.shared.results.ticket(question.query->of), std::move(*tags)},
           std::move(question),
           start,
           size};
}

const LocalReplies::Edit* LocalReplies::last_edit(std::string_view name) const {
  const auto edit =
      std::find_if(edits_.rbegin(), edits_.rend(), [&](const Edit& e) { return e.name == name; });
  return edit == edits_.rend() ? nullptr : &*edit;
}

bool LocalReplies::exists(std::string_view name) const {
  if (const Edit* const edit = last_edit(name)) return edit->prepared != nullptr;
  return dialogue_.statements.peek(name) != nullptr;
}

LocalReplies::Found LocalReplies::find(std::string_view name) const {
  static const std::shared_ptr<const Prepared> none;
  if (const Edit* const edit = last_edit(name)) return {edit->prepared, !edit->is_described};
  const Statement* const statement = dialogue_.statements.peek(name);
  if (!statement || statement->is_outdated) return {none};
  return {statement->prepared, statement->is_deferred && !statement->is_described};
}

void LocalReplies::note_described(std::string_view name) {
  const auto edit =
      std::find_if(edits_.rbegin(), edits_.rend(), [&](const Edit& e) { return e.name == name; });
  if (edit == edits_.rend()) return described_.push_back(name);
  edit->is_described = true;
}

void LocalReplies::write_ready() {
  has_written_ready_ = true;
  wire::write_ready(dialogue_.client.to,
                    in_transaction() ? wire::status::in_transaction : wire::status::idle);
  if (in_transaction()) return;
  reads_ = LocalReads::none;
  replace_portal(nullptr);
}

void LocalReplies::replace_portal(std::shared_ptr<const Prepared> prepared, std::string_view arguments) {
  portal_arguments_ = arguments;
  replaces_portal_ = true;
  portal_ = std::move(prepared);
  portal_is_suspended_ = false;
}

void LocalReplies::commit(TimePoint now) {
  for (const std::string_view name : described_) dialogue_.statements.find(name)->is_described = true;
  for (Edit& edit : edits_) {
    if (edit.prepared) {
      // If DDL changes its shape, a ping from now tells whether that came before or after.
      if (!edit.is_described && !edit.prepared->result_type.empty()) dialogue_.shared.gate.hurry(now);
      dialogue_.statements.defer(edit.name, edit.sql, std::move(edit.prepared), edit.is_described, now);
    } else {
      dialogue_.statements.close(edit.name);
    }
  }
  dialogue_.transaction.deferred_begin = std::move(begin_);
  dialogue_.transaction.local_reads = reads_;
  if (replaces_portal_) {
    if (portal_) dialogue_.spent_portal.arguments = portal_arguments_;
    dialogue_.spent_portal.prepared = std::move(portal_);
    dialogue_.spent_portal.replaces_origins |= dialogue_.transaction.status != wire::status::idle;
  }
  for (const auto& of : hits_) {
    of->hits.fetch_add(1, std::memory_order_relaxed);
    Counters& counters = dialogue_.worker.counters_for(*of);
    counters.hits.add();
    counters.category_of(*of).hits.add();
  }
  for (const cache::Template* const of : shared_) {
    dialogue_.worker.counters_for(*of).shared_misses.add();
    dialogue_.shared.results.note_unstored(*of);
  }
  dialogue_.client.from.consume(used_);
}

}  // namespace cbc::session
