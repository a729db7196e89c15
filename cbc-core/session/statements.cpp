#include "cbc-core/session/statements.hpp"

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

void Statements::erase(std::string_view name) {
  if (const auto found = table_.find(name); found != table_.end()) table_.erase(found);
}

void Statements::apply(const sql::PreparedChange& change) {
  using Kind = sql::PreparedChange::Kind;
  if (change.kind == Kind::prepare) put(change.name, unknown_statement());
  if (change.kind == Kind::deallocate) erase(change.name);
  if (change.kind == Kind::deallocate_all) table_.erase(table_.upper_bound(""), table_.end());
}

void Statements::distrust() {
  is_distrusted_ = true;
  apply({.kind = sql::PreparedChange::Kind::deallocate_all});
}

// The unnamed statement is replaced all the time, so its memory is used again.
void Statements::defer(std::string_view name, std::string_view sql,
                       std::shared_ptr<const Prepared> prepared) {
  auto found = table_.find(name);
  if (found == table_.end() || !found->second->is_deferred || found->second.use_count() > 1) {
    close(name);
    found = table_.emplace(name, std::make_shared<Statement>()).first;
  }
  Statement& statement = *found->second;
  statement.sql = sql;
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
  table_.erase(found);
}

}  // namespace cbc::session
