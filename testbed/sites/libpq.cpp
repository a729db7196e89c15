#include "testbed/sites/libpq.hpp"

#include <array>
#include <charconv>
#include <cstdlib>

namespace cbc::sites {
namespace {

std::string first_line(std::string_view message) {
  return std::string{message.substr(0, message.find('\n'))};
}

// What the server answers to such a parameter.
constexpr const char* character_not_in_repertoire = "22021";

}  // namespace

DatabaseError::DatabaseError(const PGconn& connection)
    : std::runtime_error{first_line(PQerrorMessage(&connection))} {}

DatabaseError::DatabaseError(const PGresult& result)
    : std::runtime_error{first_line(PQresultErrorMessage(&result))} {
  if (const char* const code = PQresultErrorField(&result, PG_DIAG_SQLSTATE)) sqlstate_ = code;
}

PgConnection open_connection(const std::string& dsn, decltype(&PQconnectdbParams) open) {
  // The DSN overrides what stands before it. Keepalives end the wait for a server that has vanished.
  const std::array<const char*, 8> keys{
      "connect_timeout",           "keepalives_idle", "keepalives_interval", "keepalives_count",
      "fallback_application_name", "dbname",          "client_encoding",     nullptr};
  const std::array<const char*, 8> values{"30", "30", "10", "3", "cbc-site", dsn.c_str(), "UTF8", nullptr};
  PgConnection connection{open(keys.data(), values.data(), 1)};
  if (!connection) throw std::bad_alloc{};
  if (PQstatus(connection.get()) == CONNECTION_BAD) throw DatabaseError{*connection};
  return connection;
}

std::chrono::seconds connect_timeout(PGconn& connection) {
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options{PQconninfo(&connection),
                                                                             PQconninfoFree};
  int seconds = 0;
  for (const auto* option = options.get(); option != nullptr && option->keyword != nullptr; ++option) {
    if (option->val != nullptr && std::string_view{option->keyword} == "connect_timeout") {
      seconds = std::atoi(option->val);
    }
  }
  // To libpq, zero means no limit.
  return seconds > 0 ? std::chrono::seconds{seconds} : std::chrono::years{1};
}

std::string with_literals(PGconn& connection, std::string_view sql, std::span<const std::string> values) {
  std::string text;
  for (std::size_t sign = sql.find('$'); sign != sql.npos; sign = sql.find('$')) {
    std::size_t number = 0;
    const char* const rest = std::from_chars(sql.begin() + sign + 1, sql.end(), number).ptr;
    if (number == 0 || number > values.size()) throw std::logic_error{"a parameter has no value"};
    const std::string& value = values[number - 1];
    const std::unique_ptr<char, decltype(&PQfreemem)> literal{
        PQescapeLiteral(&connection, value.c_str(), value.size()), PQfreemem};
    if (!literal) throw DatabaseError{"a value is not valid UTF-8", character_not_in_repertoire};
    text.append(sql.substr(0, sign)).append(literal.get());
    sql = {rest, sql.end()};
  }
  return text.append(sql);
}

std::string_view Row::operator[](const char* column) const {
  const int field = PQfnumber(result_, column);
  if (field < 0) throw std::logic_error{std::string{"the statement has no column "} + column};
  return {PQgetvalue(result_, index_, field), static_cast<std::size_t>(PQgetlength(result_, index_, field))};
}

int Row::integer(const char* column) const {
  const std::string_view text = (*this)[column];
  int value = 0;
  std::from_chars(text.begin(), text.end(), value);
  return value;
}

void Rows::check() const {
  if (!result_) throw DatabaseError{"the database gave no result"};
  if (PQresultStatus(get()) == PGRES_FATAL_ERROR) throw DatabaseError{*result_};
}

}  // namespace cbc::sites
