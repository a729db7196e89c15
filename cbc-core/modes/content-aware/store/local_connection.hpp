#pragma once

#include <span>
#include <unordered_map>

#include "cbc-core/modes/content-aware/store/statement.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::aware {

// Refused says that the local database has refused one statement. Its message may hold a value, so only the
// code is kept.
class Refused : public DatabaseError {
 public:
  explicit Refused(const std::string& sqlstate)
      : DatabaseError{"it answered with SQLSTATE " + sqlstate, sqlstate} {}

  // Returns false for a fault of the database, or a table that has gone.
  bool blames_statement() const;
};

// Rows holds a result in the form in which a client is sent it.
struct Rows {
  std::vector<wire::Field> fields;
  std::vector<std::string> bodies;  // Each is the body of a DataRow.
};

// A LocalConnection runs statements in the local database, each under the output settings that it asks for,
// and keeps those that recur prepared. Calls throw Refused, after which it can go on, or another
// DatabaseError.
class LocalConnection {
 public:
  using ValueLists = std::span<const std::vector<Value>>;

  // The server gives up on a statement after `patience`, and a call that blocks a little later.
  LocalConnection(const std::string& connection_string, Duration patience, const std::atomic<bool>& stopping);
  LocalConnection(const LocalConnection&) = delete;

  // These block. query() is for SQL that holds no value of the application, so its errors may be logged.
  pq::Rows query(const std::string& sql);
  Rows run(const Statement& statement) { return run_each(statement, {&statement.values, 1}); }
  // Runs the statement once for each list of values, without waiting in between.
  Rows run_each(const Statement& statement, ValueLists value_lists);

  // These do not. The statement must last until it has ended. No more than `most_bytes` of rows are held.
  void begin(const Statement& statement, ValueLists value_lists, std::size_t most_bytes);
  // Call it when the socket is ready. Returns true once the statement has ended.
  bool advance();
  // Returns nothing if they were too large, or came with a notice, which the client is to get from the
  // origin.
  std::optional<Rows> take_rows();
  int socket() const { return PQsocket(database_.handle()); }
  bool has_unsent() const { return has_unsent_; }

 private:
  enum class Step { set_format, forget_prepared, prepare, execute };

  void send_next();
  void send(const std::string& name, const Statement& statement, const std::vector<Value>& values);
  void on_result(const pq::Rows& result);
  bool end_step();

  BlockingConnection database_;
  Duration patience_;
  std::string value_format_;
  std::unordered_map<std::string, std::string> prepared_;

  // These belong to the statement under way.
  const Statement* statement_ = nullptr;
  ValueLists value_lists_;
  std::string key_;
  Step step_ = Step::execute;
  bool has_unsent_ = false;
  bool has_notice_ = false;
  std::string sqlstate_;
  Rows rows_;
  std::int64_t room_ = 0;
};

}  // namespace cbc::aware
