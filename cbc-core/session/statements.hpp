#pragma once

#include <map>
#include <utility>

#include "cbc-core/session/client_memory.hpp"
#include "cbc-core/session/prepared.hpp"

namespace cbc::session {

// A prepared statement of one client.
struct Statement {
  std::string sql;
  std::shared_ptr<const cache::Query> query;
  std::shared_ptr<const Prepared> prepared;  // Null if the edge cannot answer for it.
  bool is_deferred = false;                  // Its Parse was answered here, and the origin lacks it.
  TimePoint deferred_at;
  bool is_described = false;  // While it was deferred, the client got its description or its rows.
  bool is_outdated = false;   // Parsed late, it no longer had the shape of the client's own Parse.
  bool raises_notice = false;
};

// The statements as the client knows them, and what the origin must be told to catch up.
class Statements {
 public:
  std::shared_ptr<Statement> find(std::string_view name) const;
  const Statement* peek(std::string_view name) const;

  // What the origin has done.
  void put(std::string name, std::shared_ptr<Statement> statement);
  // It has one of this name that the edge has no room for, and will only forward.
  void put_untracked(std::string_view name);
  void erase(std::string_view name);
  void apply(const sql::PreparedChange& change);
  // It has no others that came by a Parse.
  void keep_only(std::vector<std::string> names);
  // SQL that we could not read has changed them.
  void distrust();

  // What the edge has done in its place.
  bool may_defer_another() const { return !is_distrusted_ && unsent_.size() < most_unsent; }
  void defer(std::string_view name, std::string_view sql, std::shared_ptr<const Prepared> prepared,
             bool is_described, TimePoint now);
  void close(std::string_view name);

  // Named statements that were deferred, and names that were closed, since the last call.
  std::vector<std::string> take_unsent() { return std::exchange(unsent_, {}); }
  std::vector<std::string> take_closed() { return std::exchange(closed_, {}); }

  // What they take beyond the session's own allowance.
  std::size_t shared_bytes() const { return bytes_ - std::min(bytes_, own_bytes); }
  bool has_room_for(std::string_view sql, const ClientMemory& memory) const {
    return bytes_ + bytes_of(sql) <= own_bytes || memory.is_half_free();
  }

 private:
  using Table = std::map<std::string, std::shared_ptr<Statement>, std::less<>>;

  static constexpr std::size_t most_unsent = 1000;
  static constexpr std::size_t own_bytes = 128 << 10;

  // Its text is also kept without comments, and as literals.
  static std::size_t bytes_of(std::string_view sql) { return 400 + 3 * sql.size(); }
  Table::iterator erase(Table::iterator place);

  Table table_;
  std::size_t bytes_ = 0;
  std::vector<std::string> unsent_;
  std::vector<std::string> closed_;
  bool is_distrusted_ = false;
};

}  // namespace cbc::session
