#pragma once

#include <map>
#include <utility>

#include "cbc-core/session/prepared.hpp"

namespace cbc::session {

// A prepared statement of one client.
struct Statement {
  std::string sql;
  std::shared_ptr<const cache::Query> query;
  std::shared_ptr<const Prepared> prepared;  // Null if the edge cannot answer for it.
  bool is_deferred = false;                  // Its Parse was answered here, and the origin lacks it.
  bool is_outdated = false;  // Parsed late, it no longer had the shape that the client was told.
  bool raises_notice = false;
};

// The statements as the client knows them, and what the origin must be told to catch up.
class Statements {
 public:
  std::shared_ptr<Statement> find(std::string_view name) const;
  const Statement* peek(std::string_view name) const;

  // What the origin has done.
  void put(std::string name, std::shared_ptr<Statement> statement) {
    table_[std::move(name)] = std::move(statement);
  }
  void erase(std::string_view name);
  void apply(const sql::PreparedChange& change);
  // SQL that we could not read has changed them.
  void distrust();

  // What the edge has done in its place.
  bool may_defer_another() const { return !is_distrusted_ && unsent_.size() < most_unsent; }
  void defer(std::string_view name, std::string_view sql, std::shared_ptr<const Prepared> prepared);
  void close(std::string_view name);

  // Named statements that were deferred, and names that were closed, since the last call.
  std::vector<std::string> take_unsent() { return std::exchange(unsent_, {}); }
  std::vector<std::string> take_closed() { return std::exchange(closed_, {}); }

 private:
  static constexpr std::size_t most_unsent = 1000;

  std::map<std::string, std::shared_ptr<Statement>, std::less<>> table_;
  std::vector<std::string> unsent_;
  std::vector<std::string> closed_;
  bool is_distrusted_ = false;
};

}  // namespace cbc::session
