#include "cbc-core/session/local_messages.hpp"

#include <algorithm>

namespace cbc::session {

void LocalMessages::start() {
  edits_.clear();
  described_.clear();
  transaction_ = state_.deferred_transaction();
  has_written_ready_ = replaces_portal_ = portal_is_suspended_ = false;
}

bool LocalMessages::answer(const wire::Message& message) {
  const char type = message.type();
  if (type == wire::request::parse) return answer_parse(message.body());
  if (type == wire::request::describe) return answer_describe(message.body());
  if (type == wire::request::close) return answer_close(message.body());
  return (type == wire::request::sync || type == wire::request::flush) && answer_ending(message);
}

// Within a transaction at the origin, a named statement that failed to parse later would abort it.
bool LocalMessages::answer_parse(std::string_view body) {
  const auto parse = wire::read_parse(body);
  if (!parse) return false;
  const Statements& statements = state_.statements();
  if (!parse->name.empty() &&
      (exists(parse->name) || !statements.may_defer_another() || state_.has_block_at_origin() ||
       !statements.has_room_for(parse->sql, worker_.options.client_memory))) {
    return false;
  }
  const auto parsed = [&](std::string_view text) {
    make_parse_key(key_, state_.settings().fingerprint, text, parse->types);
    return worker_.prepared.find(key_);
  };
  const auto bare = sql::without_outer_comments(parse->sql);
  auto known = bare && bare->ending.empty() ? parsed(bare->text) : nullptr;
  if (!known) known = parsed(parse->sql);
  if (!known) known = parsed(worker_.query(parse->sql, state_.settings().dialect)->bare_text);
  if (!known) return false;
  if (!known->query->verdict().is_utility)
    transaction_.reads = std::max(transaction_.reads, ClientState::LocalReads::parsed);
  edits_.push_back({parse->name, parse->sql, std::move(known)});
  wire::write_empty(output_, wire::reply::parse_complete);
  return true;
}

bool LocalMessages::answer_describe(std::string_view body) {
  const auto target = wire::read_target(body);
  if (!target || target->is_portal) return false;
  const auto [known, is_undescribed] = find(target->name);
  if (!known || known->query->of->retired || known->fingerprint != state_.settings().fingerprint)
    return false;
  output_.append(known->description);
  if (is_undescribed) note_described(target->name);
  return true;
}

bool LocalMessages::answer_close(std::string_view body) {
  const auto target = wire::read_target(body);
  if (!target) return false;
  if (target->is_portal) {
    // A cursor WITH HOLD is a portal that outlives its transaction.
    if (state_.has_block_at_origin() || !target->name.empty()) return false;
    replace_portal(nullptr);
  } else {
    if (!state_.statements().may_defer_another()) return false;
    edits_.push_back({target->name});
  }
  wire::write_empty(output_, wire::reply::close_complete);
  return true;
}

// The rest of a suspended portal's rows are known only to the origin.
bool LocalMessages::answer_ending(const wire::Message& message) {
  const bool is_flush = message.type() == wire::request::flush;
  if (!message.body().empty() || (portal_is_suspended_ && (is_flush || in_transaction()))) return false;
  if (is_flush) return may_begin();
  write_ready();
  return true;
}

bool LocalMessages::answer_control(const std::shared_ptr<const cache::Query>& query) {
  using Control = sql::Verdict::Control;
  const sql::Verdict& verdict = query->verdict();
  if (verdict.control == Control::begin && !in_transaction() && worker_.options.defer_begin && may_begin()) {
    transaction_.begin = query;
  } else if (verdict.control == Control::end && transaction_.begin) {
    transaction_ = {};
  } else if (verdict.control == Control::deallocate && exists(verdict.prepared_changes.front().name)) {
    // The worker's memo keeps the name alive until commit().
    edits_.push_back({verdict.prepared_changes.front().name});
  } else {
    return false;
  }
  wire::Writer{output_, wire::reply::command_complete}.cstring(verdict.command_tag);
  return true;
}

bool LocalMessages::answer_control(const std::shared_ptr<const Prepared>& prepared,
                                   const Execution& execution) {
  const auto given = wire::read_arguments(execution.bind.arguments);
  if (!given || !given->parameters.empty() || !prepared->parameter_types.empty()) return false;
  wire::write_empty(output_, wire::reply::bind_complete);
  if (execution.describes) wire::write_empty(output_, wire::reply::no_data);
  // A DEALLOCATE adds an edit, which may move the one that `prepared` is in.
  auto kept = prepared;
  if (!answer_control(kept->query)) return false;
  replace_portal(transaction_.begin ? std::move(kept) : nullptr, execution.bind.arguments);
  return true;
}

void LocalMessages::on_executed(const Found& statement, const wire::Bind& bind) {
  constexpr std::string_view suspension{"s\0\0\0\4", wire::header_size};
  if (statement.is_undescribed) note_described(bind.statement);
  replace_portal(statement.prepared, bind.arguments);
  portal_is_suspended_ = output_.view().ends_with(suspension);
}

// A Query destroys the unnamed statement and portal.
void LocalMessages::end_query() {
  edits_.push_back({});
  replace_portal(nullptr);
  write_ready();
}

// transaction_timeout also ends a statement that is running, which only the origin can do.
bool LocalMessages::may_begin() const {
  return in_transaction() || state_.settings().timeouts.transaction == Duration{};
}

const LocalMessages::Edit* LocalMessages::last_edit(std::string_view name) const {
  const auto edit =
      std::find_if(edits_.rbegin(), edits_.rend(), [&](const Edit& e) { return e.name == name; });
  return edit == edits_.rend() ? nullptr : &*edit;
}

bool LocalMessages::exists(std::string_view name) const {
  if (const Edit* const edit = last_edit(name)) return edit->prepared != nullptr;
  return state_.statements().peek(name) != nullptr;
}

LocalMessages::Found LocalMessages::find(std::string_view name) const {
  static const std::shared_ptr<const Prepared> none;
  if (const Edit* const edit = last_edit(name)) return {edit->prepared, !edit->is_described};
  const Statement* const statement = state_.statements().peek(name);
  if (!statement || statement->is_outdated) return {none};
  return {statement->prepared, statement->is_deferred && !statement->is_described};
}

void LocalMessages::note_described(std::string_view name) {
  const Edit* const edit = last_edit(name);
  if (!edit) return described_.push_back(name);
  edits_[edit - edits_.data()].is_described = true;
}

void LocalMessages::write_ready() {
  has_written_ready_ = true;
  wire::write_ready(output_, in_transaction() ? wire::status::in_transaction : wire::status::idle);
  if (in_transaction()) return;
  transaction_.reads = ClientState::LocalReads::none;
  replace_portal(nullptr);
}

void LocalMessages::replace_portal(std::shared_ptr<const Prepared> prepared, std::string_view arguments) {
  portal_arguments_ = arguments;
  replaces_portal_ = true;
  portal_ = std::move(prepared);
  portal_is_suspended_ = false;
}

bool LocalMessages::commit(TimePoint now) {
  Statements& statements = state_.statements();
  for (const std::string_view name : described_) statements.find(name)->is_described = true;
  for (Edit& edit : edits_) {
    if (edit.prepared) {
      // If DDL changes its shape, a ping from now tells whether that came before or after.
      if (!edit.is_described && !edit.prepared->result_type.empty()) worker_.database.gate.hurry(now);
      statements.defer(edit.name, edit.sql, std::move(edit.prepared), edit.is_described, now);
    } else {
      statements.close(edit.name);
    }
  }
  state_.defer_transaction(std::move(transaction_));
  if (replaces_portal_) state_.defer_portal(std::move(portal_), portal_arguments_);
  return has_written_ready_;
}

}  // namespace cbc::session
