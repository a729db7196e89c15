#include "cbc-core/session/local_messages.hpp"

#include <algorithm>

#include "cbc-core/session/miss.hpp"

namespace cbc::session {

void LocalMessages::start() {
  edits_.clear();
  described_.clear();
  kept_.clear();
  command_count_ = 0;
  commands_.start();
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
  auto known = prepared_for(*parse);
  if (!known) return false;
  if (known->query->verdict().is_plannable()) commands_.on_statement(ClientState::LocalReads::parsed);
  edits_.push_back({parse->name, parse->sql, std::move(known)});
  wire::write_empty(output_, wire::reply::parse_complete);
  return true;
}

// The server only checks a command's syntax at its Parse, so the edge need not have seen that.
std::shared_ptr<const Prepared> LocalMessages::prepared_for(const wire::Parse& parse) {
  const auto parsed = [&](std::string_view text) {
    make_parse_key(key_, settings().fingerprint, text, parse.types);
    return worker_.prepared.find(key_);
  };
  const auto bare = sql::without_outer_comments(parse.sql);
  if (auto known = bare && bare->ending.empty() ? parsed(bare->text) : nullptr) return known;
  if (auto known = parsed(parse.sql)) return known;
  const auto query = worker_.query(parse.sql, settings().dialect);
  if (auto known = parsed(query->bare_text)) return known;
  const sql::Verdict& verdict = query->verdict();
  if (!verdict.has_only_commands || verdict.commands.size() > 1 ||
      parse.types != std::string_view{"\0\0", 2} || !settings().can_send(parse.sql))
    return nullptr;
  auto made = Prepared::make(query, &settings(), {"t\0\0\0\6\0\0n\0\0\0\4", 12});
  // The others often have a new name or value each time.
  if (verdict.commands.empty() || verdict.commands.front().name.empty())
    worker_.database.prepared.remember(key_, made);
  return made;
}

bool LocalMessages::answer_describe(std::string_view body) {
  const auto target = wire::read_target(body);
  if (!target || target->is_portal) return false;
  const auto [known, is_undescribed] = find(target->name);
  if (!known || known->query->of->retired ||
      (known->fingerprint != settings().fingerprint && !known->query->verdict().is_utility))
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
  // An error before the Sync would undo a SET.
  if (is_flush) return commands_.may_begin() && !commands_.has_set();
  write_ready();
  return true;
}

bool LocalMessages::answer_commands(const std::shared_ptr<const cache::Query>& query) {
  using Kind = sql::Command::Kind;
  const sql::Verdict& verdict = query->verdict();
  if (!verdict.set_configs.empty()) return answer_set_configs(*query, wire::no_arguments, true);
  if (!verdict.has_only_commands) return false;
  command_count_ += std::max<std::size_t>(verdict.commands.size(), 1);
  if (verdict.commands.empty()) wire::write_empty(output_, wire::reply::empty_query);
  for (std::size_t place = 0; place < verdict.commands.size(); ++place) {
    const sql::Command& command = verdict.commands[place];
    const bool closes_all = command.kind == Kind::deallocate_all || command.kind == Kind::discard_all;
    if (closes_all && !state_.statements().may_defer_another()) return false;
    if (command.kind == Kind::deallocate) {
      if (!exists(command.name)) return false;
      edits_.push_back({command.name});
      kept_.push_back(query);
    } else if (command.kind != Kind::deallocate_all && !commands_.run(query, place)) {
      return false;
    }
    if (closes_all) edits_.push_back({.closes_all = true});
    wire::Writer{output_, wire::reply::command_complete}.cstring(command.tag);
  }
  return true;
}

bool LocalMessages::answer_commands(const std::shared_ptr<const Prepared>& prepared,
                                    const Execution& execution) {
  constexpr sql::Oid text = 25, varchar = 1043;
  // A DEALLOCATE adds an edit, which may move the one that `prepared` is in.
  auto kept = prepared;
  const sql::Verdict& verdict = kept->query->verdict();
  const auto given = wire::read_arguments(execution.bind.arguments);
  if (!given || given->parameters.size() != kept->parameter_types.size() ||
      !std::ranges::all_of(kept->parameter_types,
                           [](sql::Oid type) { return type == text || type == varchar; }))
    return false;
  wire::write_empty(output_, wire::reply::bind_complete);
  if (!verdict.set_configs.empty()) {
    const auto can_send = [&](const wire::Parameter& parameter) {
      return settings().can_send(parameter.value.value_or(""));
    };
    const auto query = analysed_anew(worker_, settings(), kept->query, kept->query->bare_text);
    if (execution.row_limit == 1 || query->verdict().set_configs.empty() ||
        !std::ranges::all_of(given->parameters, can_send) ||
        !answer_set_configs(*query, execution.bind.arguments, execution.describes))
      return false;
  } else {
    if (execution.describes) wire::write_empty(output_, wire::reply::no_data);
    if (!answer_commands(kept->query)) return false;
  }
  const bool begins = !verdict.commands.empty() && verdict.commands.front().kind == sql::Command::Kind::begin;
  replace_portal(begins ? std::move(kept) : nullptr, execution.bind.arguments);
  return true;
}

bool LocalMessages::answer_set_configs(const cache::Query& query, std::string_view arguments,
                                       bool describes) {
  const auto calls = set_configs_of(query, arguments);
  const std::vector<bool> binary = wire::read_arguments(arguments)->binary_results;
  if (!calls || (binary.size() > 1 && binary.size() != calls->size())) return false;
  std::vector<std::string> results(calls->size());
  for (std::size_t i = 0; i < calls->size(); ++i) {
    if (!settings().can_send(*(*calls)[i].value) || !commands_.set(std::span{*calls}.subspan(i), results[i]))
      return false;
  }
  commands_.on_statement(ClientState::LocalReads::executed);
  if (describes) {
    wire::Writer description{output_, wire::reply::row_description};
    description.int16(results.size());
    for (std::size_t i = 0; i < results.size(); ++i) {
      description.cstring(query.verdict().set_configs[i].column)
          .int32(0)
          .int16(0)
          .int32(25)
          .int16(-1)
          .int32(-1);
      description.int16(!binary.empty() && binary[binary.size() > 1 ? i : 0]);
    }
  }
  {
    wire::Writer row{output_, wire::reply::data_row};
    row.int16(results.size());
    for (const std::string& result : results) row.value(result);
  }
  wire::Writer{output_, wire::reply::command_complete}.cstring("SELECT 1");
  ++command_count_;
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

const LocalMessages::Edit* LocalMessages::last_edit(std::string_view name) const {
  const auto edit = std::find_if(edits_.rbegin(), edits_.rend(), [&](const Edit& e) {
    return e.closes_all ? !name.empty() : e.name == name;
  });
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
  commands_.write_ready(output_);
  if (in_transaction()) return;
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
      edit.closes_all ? statements.close_all() : statements.close(edit.name);
    }
  }
  commands_.commit();
  if (command_count_ > 0) worker_.counters.local_commands.add(command_count_);
  if (replaces_portal_) state_.defer_portal(std::move(portal_), portal_arguments_);
  return has_written_ready_;
}

}  // namespace cbc::session
