#include "testbed/sites/database.hpp"

#include "testbed/sites/pool.hpp"

namespace cbc::sites {
namespace {

// What a hot standby answers when replay has cancelled a query.
constexpr std::string_view serialization_failure = "40001";

}  // namespace

// A page that failed amid a transaction must not leave its locks behind. The next page connects again.
Database::~Database() {
  if (connection_ == nullptr) return;
  if (connection_->in_transaction()) connection_->close();
  pool_.give_back(connection_);
}

browsers::Breakdown Database::breakdown() {
  if (connection_ != nullptr) breakdown_ += connection_->take_waits();
  return breakdown_;
}

Task<Rows> Database::run(const Statement& statement, std::vector<std::string> parameters) {
  if (connection_ == nullptr) {
    const auto asked = std::chrono::steady_clock::now();
    connection_ = co_await pool_.borrow();
    if (!connection_->is_ready()) co_await connection_->open();
    breakdown_.connection_wait =
        std::chrono::floor<std::chrono::microseconds>(std::chrono::steady_clock::now() - asked);
  }
  ++queries_;
  const auto began = std::chrono::steady_clock::now();
  Rows rows = co_await execute(statement, parameters);
  query_time_ += std::chrono::steady_clock::now() - began;
  co_return rows;
}

Task<Rows> Database::execute(const Statement& statement, const std::vector<std::string>& parameters) {
  // A write whose answer was lost may have committed, so it is never sent twice.
  const bool may_repeat = statement.only_reads() && !connection_->in_transaction();
  try {
    co_return co_await connection_->execute(statement, parameters, hints_);
  } catch (const DatabaseError& error) {
    if (!may_repeat || (connection_->is_ready() && error.sqlstate() != serialization_failure)) throw;
  }
  if (!connection_->is_ready()) co_await connection_->open();
  co_return co_await connection_->execute(statement, parameters, hints_);
}

}  // namespace cbc::sites
