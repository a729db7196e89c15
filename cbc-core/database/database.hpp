#pragma once

#include <libpq-fe.h>

#include <atomic>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "cbc-core/clock.hpp"

namespace cbc {

class DatabaseError : public std::runtime_error {
 public:
  explicit DatabaseError(const std::string& message, std::string sqlstate = {})
      : std::runtime_error{message}, sqlstate_{std::move(sqlstate)} {}

  // Empty unless the server has refused a statement.
  const std::string& sqlstate() const { return sqlstate_; }

 private:
  std::string sqlstate_;
};

// A row as text. NULL reads as empty, and so as zero and false.
struct Record {
  std::uint64_t number(std::size_t column) const {
    return std::strtoull(text.at(column).c_str(), nullptr, 10);
  }
  bool flag(std::size_t column) const { return text.at(column) == "t"; }

  std::vector<std::string> text;
};

// Throws SetupError.
void require_connection_string(const std::string& text);

// A libpq connection. Calls block, and throw DatabaseError, also as soon as `stopping` is set.
class Database {
 public:
  // All but the last have settings that no role default can disturb.
  enum class Use { queries, replication, as_application };

  struct Parameter {
    Oid type = 0;
    std::optional<std::string> value;
    bool is_binary = false;
  };
  using Result = std::unique_ptr<PGresult, void (*)(PGresult*)>;

  Database(const std::string& connection_string, Use use, const std::atomic<bool>& stopping);

  // The rows of the last statement.
  std::vector<Record> query(const std::string& sql, Duration patience = std::chrono::seconds{60});
  // These two throw only if the connection is lost.
  Result execute(const std::string& sql, const std::vector<Parameter>& parameters);
  std::optional<std::vector<Oid>> parameter_types(const std::string& sql, const std::vector<Oid>& declared,
                                                  const std::vector<std::string>& search_path);

  PGconn* handle() const { return connection_.get(); }
  [[noreturn]] void fail() const;
  // For poll()'s events on its socket.
  void await(short event, TimePoint deadline) const;

 private:
  // That of the last statement, or of the one that failed.
  Result last_result(int was_sent, Duration patience = std::chrono::seconds{60});

  std::unique_ptr<PGconn, void (*)(PGconn*)> connection_;
  const std::atomic<bool>& stopping_;
};

}  // namespace cbc
