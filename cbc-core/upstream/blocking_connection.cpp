#include "cbc-core/upstream/blocking_connection.hpp"

#include <poll.h>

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

}  // namespace

BlockingConnection::BlockingConnection(const std::string& connection_string, Use use,
                                       const std::atomic<bool>& stopping)
    : connection_{pq::open({{"fallback_application_name", "cbc-proxy"},
                            {"keepalives_idle", "5"},
                            {"keepalives_interval", "2"},
                            {"tcp_user_timeout", "15000"},
                            {"dbname", connection_string.c_str()},
                            {"replication", use == Use::replication ? "database" : "off"}},
                           PQconnectStartParams)},
      stopping_{stopping} {
  // Each step may outlast tcp_user_timeout, which makes libpq go on from a dead host to the next.
  for (auto state = PGRES_POLLING_WRITING; state != PGRES_POLLING_OK; state = PQconnectPoll(handle())) {
    if (state == PGRES_POLLING_FAILED || PQstatus(handle()) == CONNECTION_BAD) fail();
    await(state == PGRES_POLLING_READING ? POLLIN : POLLOUT, Clock::now() + std::chrono::seconds{20});
  }
  pq::ignore_notices(*connection_);
  if (use != Use::as_application) query(session_settings);
}

pq::Rows BlockingConnection::last_result(int was_sent, Duration patience) {
  const TimePoint deadline = Clock::now() + patience;
  if (!was_sent) fail();
  for (pq::Rows last;;) {
    while (PQisBusy(handle())) {
      await(POLLIN, deadline);
      if (!PQconsumeInput(handle())) fail();
    }
    pq::Rows next{PQgetResult(handle())};
    if (!next.get() || next.status() == PGRES_COPY_BOTH) return last;
    last = std::move(next);
  }
}

pq::Rows BlockingConnection::query(std::string_view sql, Duration patience) {
  pq::Rows rows = last_result(PQsendQuery(handle(), std::string{sql}.c_str()), patience);
  if (rows.get()) rows.check();
  return rows;
}

pq::Rows BlockingConnection::execute(const std::string& sql, const std::vector<Parameter>& parameters) {
  pq::Parameters arrays;
  for (const auto& [type, value, is_binary] : parameters) arrays.add(type, value, is_binary);
  pq::Rows rows =
      last_result(PQsendQueryParams(handle(), sql.c_str(), arrays.count(), arrays.types.data(),
                                    arrays.values.data(), arrays.sizes.data(), arrays.formats.data(), 0));
  if (PQstatus(handle()) != CONNECTION_OK) fail();
  return rows;
}

std::optional<std::vector<Oid>> BlockingConnection::parameter_types(
    const std::string& sql, const std::vector<Oid>& declared, const std::vector<std::string>& search_path) {
  std::string path;
  for (const std::string& schema : search_path) path += (path.empty() ? "" : ", ") + quoted_name(schema);
  execute("SELECT pg_catalog.set_config('search_path', $1, false)", {{.value = path}});
  pq::Rows result = last_result(
      PQsendPrepare(handle(), "", sql.c_str(), static_cast<int>(declared.size()), declared.data()));
  if (result.status() == PGRES_COMMAND_OK) result = last_result(PQsendDescribePrepared(handle(), ""));
  query("RESET search_path");
  if (result.status() != PGRES_COMMAND_OK) return std::nullopt;
  std::vector<Oid> types(PQnparams(result.get()));
  for (std::size_t i = 0; i < types.size(); ++i) types[i] = PQparamtype(result.get(), static_cast<int>(i));
  return types;
}

void BlockingConnection::fail() const {
  if (*PQerrorMessage(handle()) == 0) throw DatabaseError{"the database closed the connection"};
  throw DatabaseError{*connection_};
}

void BlockingConnection::await(short event, TimePoint deadline) const {
  pollfd socket{PQsocket(handle()), event};
  while (::poll(&socket, 1, 100) <= 0) {
    if (stopping_) throw DatabaseError{"stopped"};
    if (Clock::now() > deadline) throw DatabaseError{"the database did not answer in time"};
  }
}

}  // namespace cbc
