#include "cbc-core/session/statements.hpp"

#include <algorithm>

#include "cbc-core/cache/digest.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::session {
namespace {

constexpr std::size_t prepared_bytes_per_shard = 1 << 20;
constexpr std::size_t longest_key_in_memo = 8 << 10;

std::shared_ptr<Statement> unknown_statement() {
  return std::make_shared<Statement>(Statement{.query = cache::Query::unreadable(true)});
}

}  // namespace

std::shared_ptr<const Prepared> Prepared::make(std::shared_ptr<const cache::Query> query,
                                               const Settings* settings, std::string description) {
  using cache::sha256;
  Prepared prepared{std::move(query), settings ? settings->fingerprint : "",
                    settings ? settings->of_constants : "", std::move(description)};
  const auto parameters =
      std::get<wire::Message>(wire::next_message(prepared.description, wire::largest_reply));
  const wire::Message rows{std::string_view{prepared.description}.substr(parameters.bytes.size())};
  prepared.parameter_types = wire::read_parameter_types(parameters.body());
  prepared.result_type = wire::result_type(rows.body());
  prepared.identity =
      sha256(sha256(prepared.query->bare_text) + sha256(prepared.query->verdict().resolution) +
             sha256(prepared.fingerprint) + prepared.description);
  return std::make_shared<const Prepared>(std::move(prepared));
}

std::shared_ptr<const Prepared> PreparedTable::find(std::string_view key) {
  Shard& shard = shard_of(key);
  const std::lock_guard lock{shard.mutex};
  const auto found = shard.by_key.find(key);
  return found == shard.by_key.end() || found->second->query->of->retired ? nullptr : found->second;
}

// A full shard forgets whichever come first: a forgotten Parse costs one trip.
void PreparedTable::remember(std::string key, std::shared_ptr<const Prepared> prepared) {
  const auto cost = [](const auto& entry) {
    return 400 + 3 * entry.first.size() + 2 * entry.second->description.size();
  };
  std::pair entry{std::move(key), std::move(prepared)};
  if (cost(entry) > prepared_bytes_per_shard / 2) return;
  Shard& shard = shard_of(entry.first);
  const std::lock_guard lock{shard.mutex};
  if (const auto old = shard.by_key.find(entry.first); old != shard.by_key.end()) {
    if (old->second->identity != entry.second->identity) ++revision_;
    shard.bytes -= cost(*old);
    shard.by_key.erase(old);
  }
  shard.bytes += cost(entry);
  while (shard.bytes > prepared_bytes_per_shard) {
    shard.bytes -= cost(*shard.by_key.begin());
    shard.by_key.erase(shard.by_key.begin());
    ++revision_;
  }
  shard.by_key.insert(std::move(entry));
}

std::shared_ptr<const Prepared> PreparedMemo::find(std::string_view key) {
  Find& known = finds_[cache::KeyHash{}(key) % finds_.size()];
  const std::uint64_t revision = table_.revision();
  if (known.prepared && known.revision == revision && known.key == key && !known.prepared->query->of->retired)
    return known.prepared;
  auto found = table_.find(key);
  if (found && key.size() <= longest_key_in_memo) {
    known.key = key;
    known.prepared = found;
    known.revision = revision;
  }
  return found;
}

std::shared_ptr<Statement> Statements::find(std::string_view name) const {
  const auto found = table_.find(name);
  return found == table_.end() ? nullptr : found->second;
}

const Statement* Statements::peek(std::string_view name) const {
  const auto found = table_.find(name);
  return found == table_.end() ? nullptr : found->second.get();
}

void Statements::put(std::string name, std::shared_ptr<Statement> statement) {
  erase(name);
  bytes_ += bytes_of(statement->sql);
  table_.emplace(std::move(name), std::move(statement));
}

void Statements::put_untracked(std::string_view name) {
  erase(name);
  is_distrusted_ |= !name.empty();
}

void Statements::erase(std::string_view name) {
  if (const auto found = table_.find(name); found != table_.end()) erase(found);
}

Statements::Table::iterator Statements::erase(Table::iterator place) {
  bytes_ -= bytes_of(place->second->sql);
  return table_.erase(place);
}

void Statements::keep_only(std::vector<std::string> names) {
  std::sort(names.begin(), names.end());
  for (auto next = table_.upper_bound(""); next != table_.end();) {
    const bool stays =
        next->second->is_deferred || std::binary_search(names.begin(), names.end(), next->first);
    next = stays ? std::next(next) : erase(next);
  }
}

void Statements::apply(const sql::PreparedChange& change) {
  using Kind = sql::PreparedChange::Kind;
  if (change.kind == Kind::prepare) put(change.name, unknown_statement());
  if (change.kind == Kind::deallocate) erase(change.name);
  if (change.kind != Kind::deallocate_all) return;
  for (auto next = table_.upper_bound(""); next != table_.end();) next = erase(next);
}

void Statements::distrust() {
  is_distrusted_ = true;
  apply({.kind = sql::PreparedChange::Kind::deallocate_all});
}

// The unnamed statement is replaced all the time, so its memory is used again.
void Statements::defer(std::string_view name, std::string_view sql, std::shared_ptr<const Prepared> prepared,
                       bool is_described, TimePoint now) {
  auto found = table_.find(name);
  if (found == table_.end() || !found->second->is_deferred || found->second.use_count() > 1) {
    close(name);
    found = table_.emplace(name, std::make_shared<Statement>()).first;
    bytes_ += bytes_of({});
  }
  Statement& statement = *found->second;
  bytes_ += bytes_of(sql) - bytes_of(statement.sql);
  statement.sql = sql;
  statement.deferred_at = now;
  statement.is_described = is_described;
  statement.query = prepared->query;
  statement.prepared = std::move(prepared);
  statement.is_deferred = true;
  statement.is_outdated = false;
  if (!name.empty()) unsent_.emplace_back(name);
}

void Statements::close(std::string_view name) {
  const auto found = table_.find(name);
  if (found == table_.end()) return;
  if (found->second->is_deferred) std::erase(unsent_, name);
  if (!found->second->is_deferred || found->second->has_stand_in) closed_.emplace_back(name);
  erase(found);
}

void Statements::close_all() {
  while (table_.upper_bound("") != table_.end()) close(std::string{table_.upper_bound("")->first});
}

void Statements::leave_behind(TimePoint now) {
  closed_.clear();
  has_left_behind_ = !table_.empty();
  for (auto& [name, statement] : table_) {
    if (std::exchange(statement->is_deferred, true)) continue;
    statement->deferred_at = now;
    statement->is_described = true;
  }
}

bool Statements::have_constants() const {
  return std::any_of(table_.upper_bound(""), table_.end(), [](const auto& entry) {
    const cache::Query& query = *entry.second->query;
    return query.depends_on_parse_time && !query.verdict().is_utility && query.verdict().set_configs.empty();
  });
}

std::vector<std::string> Statements::deferred_names() const {
  std::vector<std::string> names;
  for (const auto& [name, statement] : table_) {
    if (statement->is_deferred && !name.empty()) names.push_back(name);
  }
  return names;
}

}  // namespace cbc::session
