#pragma once

#include <libpq-fe.h>

#include <chrono>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

// Owners of libpq's objects.
namespace cbc::sites {

class DatabaseError : public std::runtime_error {
 public:
  explicit DatabaseError(const PGconn& connection);
  explicit DatabaseError(const PGresult& result);
  explicit DatabaseError(const std::string& message, std::string sqlstate = "")
      : std::runtime_error{message}, sqlstate_{std::move(sqlstate)} {}

  // Empty unless the statement itself was refused.
  const std::string& sqlstate() const { return sqlstate_; }

 private:
  std::string sqlstate_;
};

struct FinishConnection {
  void operator()(PGconn* connection) const { PQfinish(connection); }
};
using PgConnection = std::unique_ptr<PGconn, FinishConnection>;

// `open` is PQconnectdbParams or PQconnectStartParams. Throws DatabaseError.
PgConnection open_connection(const std::string& dsn, decltype(&PQconnectdbParams) open);

std::chrono::seconds connect_timeout(PGconn& connection);

// Puts each value, quoted, in place of its $N. In `sql` a dollar sign must mean nothing else. Throws
// DatabaseError.
std::string with_literals(PGconn& connection, std::string_view sql, std::span<const std::string> values);

class Row {
 public:
  Row(const PGresult* result, int index) : result_{result}, index_{index} {}

  // Valid as long as the Rows.
  std::string_view operator[](const char* column) const;
  int integer(const char* column) const;
  bool has(const char* column) const { return PQfnumber(result_, column) >= 0; }

 private:
  const PGresult* result_;
  int index_;
};

// A statement's result, or none.
class Rows {
 public:
  struct Iterator {
    Row operator*() const { return {result, index}; }
    void operator++() { ++index; }
    bool operator==(const Iterator&) const = default;

    const PGresult* result;
    int index;
  };

  Rows() = default;
  explicit Rows(PGresult* result) : result_{result, PQclear} {}

  const PGresult* get() const { return result_.get(); }
  // Throws DatabaseError if the statement failed.
  void check() const;

  int size() const { return PQntuples(result_.get()); }
  bool empty() const { return size() == 0; }
  Row operator[](int index) const { return {result_.get(), index}; }
  Iterator begin() const { return {get(), 0}; }
  Iterator end() const { return {get(), size()}; }
  bool changed_any() const { return std::string_view{PQcmdTuples(result_.get())} != "0"; }

 private:
  std::unique_ptr<PGresult, decltype(&PQclear)> result_{nullptr, PQclear};
};

}  // namespace cbc::sites
