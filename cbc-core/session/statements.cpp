#include "cbc-core/session/statements.hpp"

#include <algorithm>

namespace cbc::session {
namespace {

std::shared_ptr<Statement> unknown_statement() {
  return std::make_shared<Statement>(Statement{.query = cache::Query::unreadable(true)});
}

}  // namespace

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
  if (found->second->is_deferred) {
    std::erase(unsent_, name);
  } else {
    closed_.emplace_back(name);
  }
  erase(found);
}

}  // namespace cbc::session
