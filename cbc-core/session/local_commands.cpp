#include "cbc-core/session/local_commands.hpp"

#include <algorithm>

namespace cbc::session {
namespace {

using Kind = sql::Command::Kind;

constexpr std::size_t most_steps = 100;
constexpr std::size_t longest_set = 16 << 10;

bool is_of_server(const sql::Command& command) {
  return command.sets() && !sql::is_custom_setting(command.name);
}

// RESET ALL leaves them defined.
bool reset_all(CustomSettings& custom) {
  for (auto& [name, setting] : custom) {
    if (!setting.was_set || !setting.value) continue;
    if (!setting.reset_value || setting.is_of_extension) return false;
    setting.value = setting.reset_value;
  }
  return true;
}

}  // namespace

void LocalCommands::start() {
  transaction_ = state_.deferred_transaction();
  state_.wanted.reset();
  of_session_ = in_force_ = nullptr;
  path_.clear();
  has_ended_ = false;
}

// What came before a BEGIN in its request would join the transaction.
bool LocalCommands::run(const std::shared_ptr<const cache::Query>& query, std::size_t place) {
  const std::span<const sql::Command> rest = std::span{query->verdict().commands}.subspan(place);
  const sql::Command& command = rest.front();
  if (command.kind == Kind::begin) {
    if (in_transaction() || has_set() || !worker_.options.defer_begin || !may_begin()) return false;
    transaction_.begin = {query, &command};
    return true;
  }
  if (command.kind == Kind::discard_all) return query->verdict().commands.size() == 1 && discard_all();
  std::string result;
  if (command.sets()) return set(rest, result);
  if (!has_begun()) return false;
  if (command.kind == Kind::commit || command.kind == Kind::rollback) {
    end(command.kind == Kind::commit);
    return true;
  }
  if (command.kind != Kind::savepoint) return go_back(command);
  std::vector<Step> more = steps();
  more.push_back({command.sql, false, command.name, in_force(), transaction_.at_commit});
  return settings().can_send(command.sql) && keep(std::move(more));
}

bool LocalCommands::keep(std::vector<Step> steps) {
  if (steps.size() > most_steps) return false;
  transaction_.steps = std::make_shared<std::vector<Step>>(std::move(steps));
  return true;
}

void LocalCommands::end(bool commits) {
  if (transaction_.steps) {
    in_force_ = of_session_ =
        undone(commits && transaction_.at_commit ? transaction_.at_commit : of_session(), settings());
    has_ended_ = true;
  }
  transaction_ = {};
}

// This is RELEASE or ROLLBACK TO.
bool LocalCommands::go_back(const sql::Command& command) {
  std::vector<Step> kept = steps();
  const auto found = std::find_if(kept.rbegin(), kept.rend(),
                                  [&](const Step& step) { return step.savepoint == command.name; });
  if (found == kept.rend()) return false;
  if (command.kind == Kind::release) {
    kept.erase(std::remove_if(found.base() - 1, kept.end(),
                              [](const Step& step) { return !step.savepoint.empty(); }),
               kept.end());
    return keep(std::move(kept));
  }
  // The steps that are cut off have defined their custom settings for good.
  of_session_ = undone(of_session(), settings());
  in_force_ = undone(found->in_force, settings());
  transaction_.at_commit = found->at_commit;
  kept.erase(found.base(), kept.end());
  return keep(std::move(kept));
}

bool LocalCommands::discard_all() {
  static const std::array<sql::Command, 2> parts{
      {{.name = "session_authorization", .sql = "SET SESSION AUTHORIZATION DEFAULT", .resets = true},
       {.kind = Kind::reset_all, .sql = "RESET ALL"}}};
  const sql::Pins& pins = state_.pins;
  if (in_transaction() || has_set() || transaction_.reads == ClientState::LocalReads::executed ||
      pins.holds || pins.sets_currval)
    return false;
  std::string result;
  return set(parts, result) && set(std::span{parts}.subspan(1), result);
}

bool LocalCommands::set(std::span<const sql::Command> commands, std::string& result) {
  const sql::Command& command = commands.front();
  // Code that we cannot see may have set what a RESET is to undo.
  const bool resets = command.resets || command.kind == Kind::reset_all;
  if (state_.has_block_at_origin() || has_ended_ || (command.is_local && !has_begun()) ||
      (resets ? state_.pins.lasting : sql::cannot_be_repeated(command.name)) ||
      sql::is_of_transaction(command.name) || command.sql.size() > longest_set ||
      !settings().can_send(command.sql))
    return false;
  const SharedSettings before = in_force();
  const SharedSettings next = after(before, command, result);
  if (!next) want(commands);
  if (!next || (!before->reads_constants_like(*next) && state_.statements().have_constants())) return false;
  in_force_ = next;
  if (!has_begun()) {
    of_session_ = next;
    if (is_of_server(command)) path_.push_back(command.sql);
    return true;
  }
  if (!command.is_local) {
    const SharedSettings& lasting = transaction_.at_commit ? transaction_.at_commit : of_session();
    // The server computes the new value from the one in force.
    if (is_of_server(command) && lasting->digest() != before->digest()) return false;
    std::string unused;
    transaction_.at_commit = lasting == before ? next : after(lasting, command, unused);
    if (!transaction_.at_commit) return false;
  }
  std::vector<Step> more = steps();
  more.push_back({command.sql, is_of_server(command)});
  return keep(std::move(more));
}

SharedSettings LocalCommands::after(const SharedSettings& before, const sql::Command& command,
                                    std::string& result) const {
  if (!is_of_server(command)) {
    result = command.value.value_or("");
    return after_custom(*before, command);
  }
  const auto known = worker_.database.transitions.find(Transitions::key(state_.login(), *before, command.sql),
                                                       before->epoch);
  if (!known || !known->to) return nullptr;
  result = known->result;
  const auto next = std::make_shared<Settings>(*known->to);
  next->is_void = before->is_void;
  next->custom = before->custom;
  next->custom_bytes = before->custom_bytes;
  return command.kind != Kind::reset_all || reset_all(next->custom) ? next : nullptr;
}

SharedSettings LocalCommands::after_custom(const Settings& before, const sql::Command& command) const {
  const auto known = before.custom.find(command.name);
  if (known == before.custom.end() || !known->second.takes_any_value) return nullptr;
  const std::optional<std::string>& value = command.resets ? known->second.reset_value : command.value;
  if (!value || !before.can_send(*value) || !worker_.options.client_memory.is_half_free()) return nullptr;
  const auto next = std::make_shared<Settings>(before);
  CustomSetting& setting = next->custom.at(command.name);
  next->custom_bytes =
      next->custom_bytes + value->size() - std::min(next->custom_bytes, setting.value.value_or("").size());
  if (!setting.value) setting.spelling = command.spelling;
  setting.value = value;
  setting.was_set = true;
  return next;
}

// It asks for as many as it can, so that one trip teaches the whole statement.
void LocalCommands::want(std::span<const sql::Command> commands) {
  WantedTransitions wanted{path_, in_force()};
  for (const Step& step : steps()) {
    if (step.is_of_server) wanted.path.push_back(step.sql);
  }
  for (const sql::Command& command : commands) {
    const bool is_repeatable = command.resets || !sql::cannot_be_repeated(command.name);
    if (!command.sets() || !is_repeatable || sql::is_of_transaction(command.name) ||
        command.sql.size() > longest_set)
      break;
    if (is_of_server(command)) wanted.statements.push_back(command.sql);
  }
  if (wanted.statements.empty() || wanted.path.size() + wanted.statements.size() > 16) return;
  const auto first = Transitions::key(state_.login(), *wanted.from, wanted.statements.front());
  if (!worker_.database.transitions.find(first, wanted.from->epoch)) state_.wanted = std::move(wanted);
}

void LocalCommands::write_ready(wire::Buffer& output) {
  if (has_set()) write_changes(output, state_.parameters.get(), in_force_->parameters.get());
  wire::write_ready(output, in_transaction() ? wire::status::in_transaction : wire::status::idle);
  if (!in_transaction()) transaction_.reads = ClientState::LocalReads::none;
}

void LocalCommands::commit() {
  if (has_set()) {
    // Sent ahead of the next request, they would be parsed under other settings than the client's.
    if (in_force_->fingerprint != state_.settings().fingerprint) state_.statements().put_off_unsent();
    state_.parameters = in_force_->parameters;
    state_.defer_settings(of_session(), in_force_);
  }
  state_.defer_transaction(std::move(transaction_));
}

}  // namespace cbc::session
