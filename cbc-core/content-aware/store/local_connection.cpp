#include "cbc-core/content-aware/store/local_connection.hpp"

#include <fmt/format.h>
#include <poll.h>

#include <algorithm>

#include "cbc-core/session/settings.hpp"

namespace cbc::aware {
namespace {

constexpr std::size_t most_prepared = 500;

constexpr std::string_view set_format_sql =
    "SELECT set_config(name, value, false) FROM unnest(string_to_array($1, chr(1)), string_to_array($2, "
    "chr(1))) "
    "AS t(name, value)";

// For each of session::value_settings.
constexpr std::array<std::string_view, session::value_settings.size()> stream_format{
    "UTC", "ISO, MDY", "postgres", "Default", "3", "hex", "on", "safe_encoding", "on", "off"};

std::vector<Oid> types_of(const std::vector<Value>& values) {
  std::vector<Oid> types;
  types.reserve(values.size());
  for (const Value& value : values) types.push_back(value.type);
  return types;
}

std::string body_of(const PGresult& row) {
  wire::Buffer buffer;
  wire::Writer message{buffer, wire::reply::data_row};
  message.int16(PQnfields(&row));
  for (int i = 0; i < PQnfields(&row); ++i) {
    const std::string_view value(PQgetvalue(&row, 0, i), PQgetlength(&row, 0, i));
    message.value(PQgetisnull(&row, 0, i) ? std::nullopt : std::optional{value});
  }
  return std::string{buffer.view().substr(wire::header_size)};
}

}  // namespace

bool Refused::blames_statement() const {
  // A table or schema that is missing or closed to us, a fault of the system, or corrupt data.
  constexpr std::array faults{"42P01", "3F000", "42501", "58", "XX001", "XX002"};
  return std::none_of(faults.begin(), faults.end(),
                      [&](const char* fault) { return code_.starts_with(fault); });
}

LocalConnection::LocalConnection(const std::string& connection_string, Duration patience,
                                 const std::atomic<bool>& stopping)
    : database_{connection_string, Database::Use::queries, stopping},
      patience_{patience + std::chrono::seconds{2}},
      value_format_{"unknown"} {
  database_.query(fmt::format(
      "SET statement_timeout = {}; SET synchronous_commit = off; SET max_parallel_workers_per_gather = 0",
      patience / std::chrono::milliseconds{1}));
  if (PQsetnonblocking(database_.handle(), 1) != 0) database_.fail();
}

std::vector<Record> LocalConnection::query(const std::string& sql) {
  use_format("");
  return database_.query(sql, patience_);
}

LocalConnection::Result LocalConnection::run_each(const Statement& statement,
                                                  std::span<const std::vector<Value>> value_lists) {
  use_format(statement.value_format);
  const std::string& name = statement.recurs ? prepare(statement.sql, value_lists.front()) : "";
  return exchange([&] {
    for (const std::vector<Value>& values : value_lists) send(statement, name, values);
  });
}

std::optional<Rows> LocalConnection::select(const Statement& statement, std::size_t most_bytes) {
  use_format(statement.value_format);
  const std::string& name = statement.recurs ? prepare(statement.sql, statement.values) : "";
  Rows rows;
  std::size_t bytes = 0;
  const Result end = exchange([&] { send(statement, name, statement.values); },
                              [&](const PGresult& row) {
                                if (bytes <= most_bytes)
                                  bytes += rows.bodies.emplace_back(body_of(row)).size();
                              });
  for (int i = 0; i < PQnfields(end.get()); ++i) {
    rows.fields.push_back({PQftable(end.get(), i), static_cast<std::int16_t>(PQftablecol(end.get(), i)),
                           PQftype(end.get(), i), static_cast<std::int16_t>(PQfsize(end.get(), i)),
                           PQfmod(end.get(), i)});
  }
  return bytes <= most_bytes ? std::optional{std::move(rows)} : std::nullopt;
}

void LocalConnection::use_format(const std::string& value_format) {
  if (value_format == value_format_) return;
  const std::string values =
      value_format.empty() ? fmt::format("{}", fmt::join(stream_format, "\1")) : value_format;
  exchange([&] {
    send({std::string{set_format_sql}}, "",
         {{type::text, fmt::format("{}", fmt::join(session::value_settings, "\1"))}, {type::text, values}});
  });
  value_format_ = value_format;
}

// Its constants are read under the settings of this moment, so these are part of its key.
const std::string& LocalConnection::prepare(const std::string& sql, const std::vector<Value>& values) {
  const std::vector<Oid> types = types_of(values);
  std::string key = fmt::format("{}\2{}\2{}", fmt::join(types, " "), value_format_, sql);
  if (const auto found = prepared_.find(key); found != prepared_.end()) return found->second;
  if (prepared_.size() == most_prepared) {
    database_.query("DEALLOCATE ALL", patience_);
    prepared_.clear();
  }
  std::string name = fmt::format("s{}", prepared_.size());
  exchange([&] {
    if (!PQsendPrepare(database_.handle(), name.c_str(), sql.c_str(), types.size(), types.data()))
      database_.fail();
  });
  return prepared_.emplace(std::move(key), std::move(name)).first->second;
}

void LocalConnection::send(const Statement& statement, const std::string& name,
                           const std::vector<Value>& values) {
  std::vector<const char*> bytes;
  std::vector<int> lengths, formats;
  for (const Value& value : values) {
    bytes.push_back(value.bytes ? value.bytes->c_str() : nullptr);
    lengths.push_back(value.bytes ? value.bytes->size() : 0);
    formats.push_back(value.binary);
  }
  PGconn* const handle = database_.handle();
  const bool is_queued =
      name.empty()
          ? PQsendQueryParams(handle, statement.sql.c_str(), values.size(), types_of(values).data(),
                              bytes.data(), lengths.data(), formats.data(), statement.has_binary_results)
          : PQsendQueryPrepared(handle, name.c_str(), values.size(), bytes.data(), lengths.data(),
                                formats.data(), statement.has_binary_results);
  if (!is_queued) database_.fail();
}

LocalConnection::Result LocalConnection::exchange(const std::function<void()>& send_all,
                                                  const std::function<void(const PGresult&)>& on_row) {
  PGconn* const handle = database_.handle();
  if (!PQenterPipelineMode(handle)) database_.fail();
  send_all();
  if ((on_row && !PQsetSingleRowMode(handle)) || !PQpipelineSync(handle)) database_.fail();
  const TimePoint deadline = Clock::now() + patience_;
  Result last{nullptr, PQclear};
  std::string sqlstate;
  while (true) {
    Result result = next_result(deadline);
    if (!result) continue;  // Between two statements.
    const ExecStatusType status = PQresultStatus(result.get());
    if (status == PGRES_PIPELINE_SYNC) break;
    if (status == PGRES_SINGLE_TUPLE) on_row(*result);
    if (status == PGRES_FATAL_ERROR) {
      const char* const code = PQresultErrorField(result.get(), PG_DIAG_SQLSTATE);
      const char* const severity = PQresultErrorField(result.get(), PG_DIAG_SEVERITY_NONLOCALIZED);
      if (!code || !severity || std::string_view{severity} != "ERROR") database_.fail();
      sqlstate = code;
    }
    last = std::move(result);
  }
  if (!PQexitPipelineMode(handle)) database_.fail();
  if (!sqlstate.empty()) throw Refused{sqlstate};
  return last;
}

LocalConnection::Result LocalConnection::next_result(TimePoint deadline) {
  PGconn* const handle = database_.handle();
  while (PQisBusy(handle)) {
    const int unsent = PQflush(handle);
    if (unsent < 0) database_.fail();
    if (!PQisBusy(handle)) break;
    database_.await(unsent ? POLLIN | POLLOUT : POLLIN, deadline);
    if (!PQconsumeInput(handle)) database_.fail();
  }
  if (PQstatus(handle) != CONNECTION_OK) database_.fail();
  return {PQgetResult(handle), PQclear};
}

}  // namespace cbc::aware
