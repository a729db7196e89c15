#pragma once

#include <fmt/format.h>

#include <chrono>

#include "emulated-browsers/breakdown.hpp"
#include "support/libpq.hpp"
#include "testbed/sites/hints.hpp"
#include "testbed/sites/statements.hpp"
#include "testbed/sites/task.hpp"

namespace cbc::sites {

using pq::Row;
using pq::Rows;

class Connection;
class Pool;

// One page's use of the database. Like a PHP script, it takes a connection at its first query and keeps it
// to its end; a page without queries never waits for the pool.
class Database {
 public:
  Database(Pool& pool, Hints hints) : pool_{pool}, hints_{hints} {}
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  // Throws DatabaseError.
  template <typename... Parameters>
  Task<Rows> query(const Statement& statement, const Parameters&... parameters) {
    return run(statement, {fmt::to_string(parameters)...});
  }

  int queries() const { return queries_; }
  // Of the queries that were answered, without the wait for a connection.
  std::chrono::microseconds query_time() const {
    return std::chrono::round<std::chrono::microseconds>(query_time_);
  }
  browsers::Breakdown breakdown();

 private:
  Task<Rows> run(const Statement& statement, std::vector<std::string> parameters);
  Task<Rows> execute(const Statement& statement, const std::vector<std::string>& parameters);

  Pool& pool_;
  Hints hints_;
  Connection* connection_ = nullptr;
  int queries_ = 0;
  std::chrono::steady_clock::duration query_time_{};
  browsers::Breakdown breakdown_;
};

}  // namespace cbc::sites
