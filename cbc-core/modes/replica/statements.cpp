#include "cbc-core/modes/replica/statements.hpp"

#include <cstring>

#include "cbc-core/cache/key_hash.hpp"

namespace cbc::replica {
namespace {

constexpr std::size_t most_bytes = 4 << 20;
constexpr std::size_t overhead_of_a_statement = 512;

// PostgreSQL tells statements apart by this much of their names.
std::string key_of(std::string_view name) { return std::string{name.substr(0, 63)}; }

}  // namespace

// The standby trusts the edge, so SYSTEM_USER is NULL there.
bool only_reads(const cache::Query& query) {
  const sql::Verdict& verdict = query.verdict();
  return verdict.only_selects && !verdict.is_utility && !verdict.effects.leaves_cache &&
         !strcasestr(query.of->text.c_str(), "system_user");
}

Statements::Statement* Statements::find(std::string_view name) const {
  const auto found = known_.find(key_of(name));
  return found == known_.end() ? nullptr : found->second.get();
}

bool Statements::remember(std::string_view name, Statement statement) {
  forget(name);
  const cache::Query& query = *statement.query;
  statement.charge = overhead_of_a_statement + statement.parse.size() + 2 * query.bare_text.size() +
                     query.literals.size() * sizeof(sql::Literal);
  // The unnamed one is kept whatever its size, because the origin may have to be given it.
  if (!name.empty() && bytes_ + statement.charge > most_bytes) return false;
  bytes_ += statement.charge;
  known_[key_of(name)] = std::make_shared<Statement>(std::move(statement));
  return true;
}

void Statements::on_parse_at_origin(std::string_view name, Statement statement) {
  const bool is_for_standby = !name.empty() && only_reads(*statement.query);
  if (!remember(name, std::move(statement))) return;
  unconfirmed_.insert(key_of(name));
  if (is_for_standby) undescribed_.insert(key_of(name));
}

void Statements::on_parse_on_standby(Statement statement) {
  statement.at_origin.digest = statement.on_standby.digest = 0;
  remember("", std::move(statement));
}

void Statements::forget(std::string_view name) {
  const auto node = known_.extract(key_of(name));
  if (!node) return;
  bytes_ -= node.mapped()->charge;
  unconfirmed_.erase(node.key());
  undescribed_.erase(node.key());
  if (on_standby_.erase(node.key()) == 0) return;
  close_on_standby(node.key());
  standby_.sync();
}

void Statements::forget_all() {
  while (!known_.empty()) forget(known_.begin()->first);
}

void Statements::forget_new() {
  while (!unconfirmed_.empty()) forget(*unconfirmed_.begin());
}

void Statements::doubt_on_standby(std::string_view name) {
  if (Statement* const statement = find(name)) statement->on_standby.digest.reset();
}

void Statements::ask_origin() {
  for (const std::string& name : undescribed_) describe(origin_, name, &Statement::at_origin);
  undescribed_.clear();
}

void Statements::prepare_new(std::uint64_t version) {
  for (const std::string& name : unconfirmed_) {
    const Statement& statement = *known_.at(name);
    if (statement.version == version && only_reads(*statement.query)) prepare(name, version);
  }
}

// Parse reads a constant such as '2020-01-01 12:00' under the settings of that moment.
void Statements::prepare(std::string_view name, std::uint64_t version) {
  const Statement& statement = *find(name);
  if (name.empty() || statement.on_standby.is_awaited || leave(name) == Leave::granted ||
      (statement.version != version && statement.query->depends_on_parse_time))
    return;
  close_on_standby(name);
  standby_.peer.to.append(statement.parse);
  describe(standby_, name, &Statement::on_standby);
  on_standby_.insert(key_of(name));
}

void Statements::close_on_standby(std::string_view name) {
  wire::write_target(standby_.peer.to, wire::request::close, {false, name});
}

void Statements::describe(Backend& server, std::string_view name, Statement::Description Statement::*side) {
  const std::shared_ptr<Statement>& statement = known_.at(key_of(name));
  (*statement).*side = {.is_awaited = true};
  wire::write_target(server.peer.to, wire::request::describe, {false, name});
  server.sync([weak = std::weak_ptr{statement}, side](const Backend::Answer& answer) {
    const auto described = weak.lock();
    if (!described) return;
    std::string types;
    for (const std::string& part : answer.value_or(std::vector<std::string>{})) types += part;
    (*described).*side = {.digest = answer ? std::optional{cache::KeyHash{}(types)} : std::nullopt};
  });
}

Leave Statements::leave(std::string_view name) const {
  const Statement& statement = *find(name);
  if (statement.at_origin.is_awaited || statement.on_standby.is_awaited) return Leave::awaited;
  const auto& digest = statement.at_origin.digest;
  return digest && digest == statement.on_standby.digest ? Leave::granted : Leave::refused;
}

}  // namespace cbc::replica
