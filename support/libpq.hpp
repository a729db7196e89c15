#pragma once

#include <libpq-fe.h>

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace cbc {

// A DatabaseError says in one line that a connection has failed, or that the server has refused a statement.
class DatabaseError : public std::runtime_error {
 public:
  explicit DatabaseError(const PGconn& connection);
  explicit DatabaseError(const std::string& message, std::string sqlstate = "")
      : std::runtime_error{message}, sqlstate_{std::move(sqlstate)} {}

  // The code is empty unless the statement itself was refused.
  const std::string& sqlstate() const { return sqlstate_; }

 private:
  std::string sqlstate_;
};

std::string quoted_name(std::string_view name);
// The literal is for a session with standard_conforming_strings.
std::string quoted_literal(std::string_view text);

}  // namespace cbc

// These types own libpq's objects. How to wait for a server is left to each program.
namespace cbc::pq {

struct Finish {
  void operator()(PGconn* connection) const { PQfinish(connection); }
};
using Connection = std::unique_ptr<PGconn, Finish>;

// A keyword before "dbname" is a default for the connection string that is given there, and one after it
// overrides that string. `connect` is PQconnectdbParams or PQconnectStartParams. Throws DatabaseError.
Connection open(std::initializer_list<std::pair<const char*, const char*>> keywords,
                decltype(&PQconnectdbParams) connect);

// Returns the value that a keyword has for this connection, or an empty string.
std::string keyword_value(PGconn& connection, std::string_view keyword);
void ignore_notices(PGconn& connection);

// Throws SetupError.
void require_connection_string(const std::string& text);

// Parameters holds the parallel arrays in which libpq takes a statement's values. It borrows their bytes.
struct Parameters {
  void add(Oid type, const std::optional<std::string>& value, bool is_binary);
  int count() const { return static_cast<int>(values.size()); }

  std::vector<Oid> types;
  std::vector<const char*> values;
  std::vector<int> sizes;
  std::vector<int> formats;
};

// A Row is a view of one row, and is valid for as long as its Rows.
class Row {
 public:
  Row(const PGresult* result, int index) : result_{result}, index_{index} {}

  int size() const { return PQnfields(result_); }
  // These throw std::out_of_range if the result lacks the row or the column. All but the first read NULL as
  // empty, and so as zero and false.
  std::optional<std::string_view> value(int column) const;
  std::string text(int column) const { return std::string{bytes(column)}; }
  std::uint64_t number(int column) const;
  bool flag(int column) const { return bytes(column) == "t"; }

  std::string_view operator[](const char* column) const;
  int integer(const char* column) const;
  bool has(const char* column) const { return PQfnumber(result_, column) >= 0; }

 private:
  std::string_view bytes(int column) const;

  const PGresult* result_;
  int index_;
};

// Rows owns a statement's result, or none.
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
  // Without a result, the status is PGRES_FATAL_ERROR.
  ExecStatusType status() const { return PQresultStatus(get()); }
  // Returns the field with this PG_DIAG code, or an empty string.
  std::string error_field(int code) const;
  DatabaseError error() const;
  // Throws DatabaseError if the statement failed.
  void check() const;

  int size() const { return PQntuples(get()); }
  bool empty() const { return size() == 0; }
  Row operator[](int index) const { return {get(), index}; }
  Iterator begin() const { return {get(), 0}; }
  Iterator end() const { return {get(), size()}; }
  bool changed_any() const { return std::string_view{PQcmdTuples(result_.get())} != "0"; }

 private:
  std::unique_ptr<PGresult, decltype(&PQclear)> result_{nullptr, PQclear};
};

}  // namespace cbc::pq
