#include "cbc-core/database/database.hpp"

#include <poll.h>

#include <array>

#include "support/error.hpp"

namespace cbc {
namespace {

constexpr std::string_view session_settings = R"(
  SET search_path = ''; SET statement_timeout = 0; SET jit = off; SET extra_float_digits = 3;
  SET standard_conforming_strings = on; SET quote_all_identifiers = off; SET client_min_messages = error;
  SET default_transaction_read_only = off; SET default_transaction_isolation = 'read committed';
  SET DateStyle = 'ISO, MDY'; SET IntervalStyle = postgres; SET TimeZone = UTC; SET bytea_output = hex;
  SET synchronous_commit = local; SET lock_timeout = 0;
  SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'idle_session_timeout';
  SELECT set_config('client_encoding', current_setting('server_encoding'), false))";

std::string first_line(std::string_view message) {
  return std::string{message.substr(0, message.find('\n'))};
}

PGconn* start_connecting(const std::string& connection_string, Database::Use use) {
  // What comes before `dbname` is a default for the user's string, and what comes after overrides it.
  const std::array<const char*, 7> keys{"fallback_application_name",
                                        "keepalives_idle",
                                        "keepalives_interval",
                                        "tcp_user_timeout",
                                        "dbname",
                                        "replication",
                                        nullptr};
  const std::array<const char*, 7> values{"cbc-proxy",
                                          "5",
                                          "2",
                                          "15000",
                                          connection_string.c_str(),
                                          use == Database::Use::replication ? "database" : "off",
                                          nullptr};
  return PQconnectStartParams(keys.data(), values.data(), 1);
}

std::vector<Record> records_of(const PGresult* result) {
  std::vector<Record> records(PQntuples(result));
  for (std::size_t row = 0; row < records.size(); ++row) {
    for (int column = 0; column < PQnfields(result); ++column) {
      records[row].text.emplace_back(PQgetvalue(result, row, column));
    }
  }
  return records;
}

}  // namespace

// libpq's own complaint would quote the string, password and all.
void require_connection_string(const std::string& text) {
  PQconninfoOption* const options = PQconninfoParse(text.c_str(), nullptr);
  PQconninfoFree(options);
  if (options) return;
  throw SetupError{
      "this is not a libpq connection string; write it like \"host=localhost dbname=app user=cbc\""};
}

Database::Database(const std::string& connection_string, Use use, const std::atomic<bool>& stopping)
    : connection_{start_connecting(connection_string, use), PQfinish}, stopping_{stopping} {
  const TimePoint deadline = Clock::now() + std::chrono::seconds{10};
  for (auto state = PGRES_POLLING_WRITING; state != PGRES_POLLING_OK; state = PQconnectPoll(handle())) {
    if (state == PGRES_POLLING_FAILED || PQstatus(handle()) == CONNECTION_BAD) fail();
    await(state == PGRES_POLLING_READING ? POLLIN : POLLOUT, deadline);
  }
  PQsetNoticeProcessor(
      handle(), [](void*, const char*) {}, nullptr);
  query(std::string{session_settings});
}

std::vector<Record> Database::query(const std::string& sql, Duration patience) {
  const TimePoint deadline = Clock::now() + patience;
  if (!PQsendQuery(handle(), sql.c_str())) fail();
  std::vector<Record> records;
  std::string error;
  while (true) {
    while (PQisBusy(handle())) {
      await(POLLIN, deadline);
      if (!PQconsumeInput(handle())) fail();
    }
    const std::unique_ptr<PGresult, void (*)(PGresult*)> result{PQgetResult(handle()), PQclear};
    if (!result || PQresultStatus(result.get()) == PGRES_COPY_BOTH) break;
    if (PQresultStatus(result.get()) == PGRES_FATAL_ERROR) error = PQresultErrorMessage(result.get());
    records = records_of(result.get());
  }
  if (!error.empty()) throw DatabaseError{first_line(error)};
  return records;
}

void Database::fail() const {
  const std::string message = first_line(PQerrorMessage(handle()));
  throw DatabaseError{message.empty() ? "the database closed the connection" : message};
}

void Database::await(short event, TimePoint deadline) const {
  pollfd socket{PQsocket(handle()), event};
  while (::poll(&socket, 1, 100) <= 0) {
    if (stopping_) throw DatabaseError{"stopped"};
    if (Clock::now() > deadline) throw DatabaseError{"the database did not answer in time"};
  }
}

}  // namespace cbc
