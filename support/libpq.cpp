#include "support/libpq.hpp"

#include <charconv>
#include <cstdlib>

#include "support/error.hpp"

namespace cbc {
namespace {

std::string first_line(std::string_view message) {
  return std::string{message.substr(0, message.find('\n'))};
}

std::string quoted_with(char quote, std::string_view text) {
  std::string quoted{quote};
  for (const char letter : text) quoted.append(letter == quote ? 2 : 1, letter);
  return quoted + quote;
}

}  // namespace

DatabaseError::DatabaseError(const PGconn& connection)
    : std::runtime_error{first_line(PQerrorMessage(&connection))} {}

std::string quoted_name(std::string_view name) { return quoted_with('"', name); }
std::string quoted_literal(std::string_view text) { return quoted_with('\'', text); }

}  // namespace cbc

namespace cbc::pq {

using KeywordList = std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)>;

Connection open(std::initializer_list<std::pair<const char*, const char*>> keywords,
                decltype(&PQconnectdbParams) connect) {
  std::vector<const char*> keys, values;
  for (const auto& [key, value] : keywords) {
    keys.push_back(key);
    values.push_back(value);
  }
  keys.push_back(nullptr);
  values.push_back(nullptr);
  Connection connection{connect(keys.data(), values.data(), 1)};
  if (!connection) throw std::bad_alloc{};
  if (PQstatus(connection.get()) == CONNECTION_BAD) throw DatabaseError{*connection};
  return connection;
}

std::string keyword_value(PGconn& connection, std::string_view keyword) {
  const KeywordList all{PQconninfo(&connection), PQconninfoFree};
  for (const PQconninfoOption* option = all.get(); option && option->keyword; ++option) {
    if (option->keyword == keyword && option->val) return option->val;
  }
  return "";
}

void ignore_notices(PGconn& connection) {
  PQsetNoticeProcessor(
      &connection, [](void*, const char*) {}, nullptr);
}

// libpq's own complaint would quote the string, password and all.
void require_connection_string(const std::string& text) {
  const KeywordList parsed{PQconninfoParse(text.c_str(), nullptr), PQconninfoFree};
  if (parsed) return;
  throw SetupError{
      "this is not a libpq connection string; write it like \"host=localhost dbname=app user=cbc\""};
}

void Parameters::add(Oid type, const std::optional<std::string>& value, bool is_binary) {
  types.push_back(type);
  values.push_back(value ? value->c_str() : nullptr);
  sizes.push_back(value ? static_cast<int>(value->size()) : 0);
  formats.push_back(is_binary);
}

std::string_view Row::bytes(int column) const {
  const char* const start = PQgetvalue(result_, index_, column);
  if (!start) throw std::out_of_range{"the result has no such row or column"};
  return {start, static_cast<std::size_t>(PQgetlength(result_, index_, column))};
}

std::optional<std::string_view> Row::value(int column) const {
  const std::string_view found = bytes(column);
  return PQgetisnull(result_, index_, column) ? std::nullopt : std::optional{found};
}

// libpq ends each value with a zero byte.
std::uint64_t Row::number(int column) const { return std::strtoull(bytes(column).data(), nullptr, 10); }

std::string_view Row::operator[](const char* column) const {
  const int field = PQfnumber(result_, column);
  if (field < 0) throw std::logic_error{std::string{"the statement has no column "} + column};
  return {PQgetvalue(result_, index_, field), static_cast<std::size_t>(PQgetlength(result_, index_, field))};
}

int Row::integer(const char* column) const {
  const std::string_view digits = (*this)[column];
  int result = 0;
  std::from_chars(digits.begin(), digits.end(), result);
  return result;
}

std::string Rows::error_field(int code) const {
  const char* const text = PQresultErrorField(get(), code);
  return text ? text : "";
}

DatabaseError Rows::error() const {
  if (!result_) return DatabaseError{"the database gave no result"};
  return DatabaseError{first_line(PQresultErrorMessage(get())), error_field(PG_DIAG_SQLSTATE)};
}

void Rows::check() const {
  if (status() == PGRES_FATAL_ERROR) throw error();
}

}  // namespace cbc::pq
