#pragma once

#include <functional>
#include <span>
#include <unordered_map>

#include "cbc-core/content-aware/store/statement.hpp"
#include "cbc-core/database/database.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::aware {

// The local database has refused one statement. Its message may hold a value, so only the code is kept.
class Refused : public DatabaseError {
 public:
  explicit Refused(const std::string& sqlstate)
      : DatabaseError{"it answered with SQLSTATE " + sqlstate}, code_{sqlstate} {}

  // As opposed to a fault of the database, or a table that has gone.
  bool blames_statement() const;

 private:
  std::string code_;
};

struct Rows {
  std::vector<wire::Field> fields;
  std::vector<std::string> bodies;  // Of DataRows.
};

// Calls block, and throw Refused or another DatabaseError.
class LocalConnection {
 public:
  using Result = std::unique_ptr<PGresult, void (*)(PGresult*)>;

  // The server gives up on a statement after `patience`, and we on the server a little later.
  LocalConnection(const std::string& connection_string, Duration patience, const std::atomic<bool>& stopping);

  // For SQL that holds no value of the application, so that its errors may be logged.
  std::vector<Record> query(const std::string& sql);

  Result run(const Statement& statement) { return run_each(statement, {&statement.values, 1}); }
  // Once for each list of values, without waiting in between. Returns the last result.
  Result run_each(const Statement& statement, std::span<const std::vector<Value>> value_lists);
  // Nothing if they take more than `most_bytes`, and no more than that is held.
  std::optional<Rows> select(const Statement& statement, std::size_t most_bytes);

 private:
  void use_format(const std::string& value_format);
  const std::string& prepare(const std::string& sql, const std::vector<Value>& values);
  void send(const Statement& statement, const std::string& name, const std::vector<Value>& values);
  Result exchange(const std::function<void()>& send_all,
                  const std::function<void(const PGresult&)>& on_row = {});
  Result next_result(TimePoint deadline);

  Database database_;
  Duration patience_;
  std::string value_format_;
  std::unordered_map<std::string, std::string> prepared_;
};

}  // namespace cbc::aware
