#include "cbc-core/modes/replica/statements.hpp"

#include <cstring>

namespace cbc::replica {
namespace {

// Further ones run at the origin.
constexpr std::size_t most_copies = 5000;

}  // namespace

// The standby trusts the edge, so SYSTEM_USER is NULL there.
bool only_reads(const cache::Query& query) {
  const sql::Verdict& verdict = query.verdict();
  return verdict.only_selects && !verdict.is_utility && !verdict.effects.leaves_cache &&
         !strcasestr(query.of->text.c_str(), "system_user");
}

std::shared_ptr<StandbyStatements::Copy> StandbyStatements::find(const std::string& name) const {
  const auto found = copies_.find(name);
  const session::Statement* const statement = found == copies_.end() ? nullptr : of_client_.peek(name);
  return statement && statement->prepared && found->second->of.lock().get() == statement ? found->second
                                                                                         : nullptr;
}

void StandbyStatements::add(const std::string& name, const std::shared_ptr<session::Statement>& statement,
                            std::uint64_t version) {
  if (name.empty() || copies_.size() == most_copies || !only_reads(*statement->query)) return;
  copies_[name] = std::make_shared<Copy>(Copy{statement, version});
  unconfirmed_.insert(name);
}

void StandbyStatements::forget(const std::string& name) {
  const auto node = copies_.extract(name);
  if (!node) return;
  unconfirmed_.erase(node.key());
  if (!node.mapped()->is_on_standby) return;
  standby_.close({false, node.key()}, session::Purpose::optional);
  standby_.sync(session::Purpose::optional);
}

void StandbyStatements::forget_all() {
  while (!copies_.empty()) forget(copies_.begin()->first);
}

void StandbyStatements::doubt(const std::string& name) {
  if (const auto copy = find(name)) copy->permission = Permission::refused;
}

void StandbyStatements::prepare_new(std::uint64_t version) {
  for (const std::string& name : unconfirmed_) {
    if (copies_.at(name)->version == version) prepare(name, version);
  }
}

void StandbyStatements::confirm_new() {
  for (const std::string& name : std::exchange(unconfirmed_, {})) {
    if (!find(name)) forget(name);
  }
}

// Parse reads a constant such as '2020-01-01 12:00' under the settings of that moment.
void StandbyStatements::prepare(const std::string& name, std::uint64_t version) {
  const auto copy = find(name);
  if (!copy || copy->permission != Permission::refused) return;
  const session::Statement& statement = *of_client_.peek(name);
  if (copy->version != version && statement.query->depends_on_parse_time) return;
  copy->is_on_standby = true;
  copy->permission = Permission::awaited;
  const auto recipient = collecting([copy, prepared = statement.prepared](const Answer& types) {
    const bool is_alike = types && types->size() == 1 && types->front() == prepared->result_type;
    copy->permission = is_alike ? Permission::granted : Permission::refused;
  });
  standby_.close({false, name}, recipient);
  standby_.parse(name, statement.sql, statement.prepared->parameter_types, recipient);
  standby_.describe({false, name}, recipient);
  standby_.sync(recipient);
}

Permission StandbyStatements::permission(const std::string& name) const {
  const auto copy = find(name);
  return copy ? copy->permission : Permission::refused;
}

}  // namespace cbc::replica
