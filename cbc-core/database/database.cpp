#include "cbc-core/database/database.hpp"

#include <poll.h>

#include <array>

#include "cbc-core/database/quoting.hpp"
#include "support/error.hpp"

namespace cbc {
namespace {

constexpr std::string_view session_settings = R"(
  SET search_path = ''; SET statement_timeout = 0; SET jit = off; SET extra_float_digits = 3;
  SET standard_conforming_strings = on; SET quote_all_identifiers = off; SET client_min_messages = error;
  SET default_transaction_read_only = off; SET default_transaction_isolation = 'read committed';
  SET DateStyle = 'ISO, MDY'; SET IntervalStyle = postgres; SET TimeZone = UTC; SET bytea_output = hex;
  SET synchronous_commit = local; SET lock_timeout = 0;
  SELECT set_config(name, '0', false) FROM pg_settings
    WHERE name IN ('idle_session_timeout', 'transaction_timeout');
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
  // Each step may outlast tcp_user_timeout, which makes libpq go on from a dead host to the next.
  for (auto state = PGRES_POLLING_WRITING; state != PGRES_POLLING_OK; state = PQconnectPoll(handle())) {
    if (state == PGRES_POLLING_FAILED || PQstatus(handle()) == CONNECTION_BAD) fail();
    await(state == PGRES_POLLING_READING ? POLLIN : POLLOUT, Clock::now() + std::chrono::seconds{20});
  }
  PQsetNoticeProcessor(
      handle(), [](void*, const char*) {}, nullptr);
  if (use != Use::as_application) query(std::string{session_settings});
}

Database::Result Database::last_result(int was_sent, Duration patience) {
  const TimePoint deadline = Clock::now() + patience;
  if (!was_sent) fail();
  for (Result last{nullptr, PQclear};;) {
    while (PQisBusy(handle())) {
      await(POLLIN, deadline);
      if (!PQconsumeInput(handle())) fail();
    }
    Result next{PQgetResult(handle()), PQclear};
    if (!next || PQresultStatus(next.get()) == PGRES_COPY_BOTH) return last;
    last = std::move(next);
  }
}

std::vector<Record> Database::query(const std::string& sql, Duration patience) {
  const Result result = last_result(PQsendQuery(handle(), sql.c_str()), patience);
  if (result && PQresultStatus(result.get()) == PGRES_FATAL_ERROR) {
    const char* const sqlstate = PQresultErrorField(result.get(), PG_DIAG_SQLSTATE);
    throw DatabaseError{first_line(PQresultErrorMessage(result.get())), sqlstate ? sqlstate : ""};
  }
  return records_of(result.get());
}

Database::Result Database::execute(const std::string& sql, const std::vector<Parameter>& parameters) {
  std::vector<Oid> types;
  std::vector<const char*> values;
  std::vector<int> sizes, formats;
  for (const auto& [type, value, is_binary] : parameters) {
    types.push_back(type);
    values.push_back(value ? value->c_str() : nullptr);
    sizes.push_back(value ? static_cast<int>(value->size()) : 0);
    formats.push_back(is_binary);
  }
  Result result =
      last_result(PQsendQueryParams(handle(), sql.c_str(), static_cast<int>(types.size()), types.data(),
                                    values.data(), sizes.data(), formats.data(), 0));
  if (PQstatus(handle()) != CONNECTION_OK) fail();
  return result;
}

std::optional<std::vector<Oid>> Database::parameter_types(const std::string& sql,
                                                          const std::vector<Oid>& declared,
                                                          const std::vector<std::string>& search_path) {
  std::string path;
  for (const std::string& schema : search_path) path += (path.empty() ? "" : ", ") + quoted_name(schema);
  execute("SELECT pg_catalog.set_config('search_path', $1, false)", {{.value = path}});
  Result result = last_result(
      PQsendPrepare(handle(), "", sql.c_str(), static_cast<int>(declared.size()), declared.data()));
  if (PQresultStatus(result.get()) == PGRES_COMMAND_OK)
    result = last_result(PQsendDescribePrepared(handle(), ""));
  query("RESET search_path");
  if (PQresultStatus(result.get()) != PGRES_COMMAND_OK) return std::nullopt;
  std::vector<Oid> types(PQnparams(result.get()));
  for (std::size_t i = 0; i < types.size(); ++i) types[i] = PQparamtype(result.get(), static_cast<int>(i));
  return types;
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
