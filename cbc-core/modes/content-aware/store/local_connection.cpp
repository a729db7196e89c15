#include "cbc-core/modes/content-aware/store/local_connection.hpp"

#include <fmt/format.h>
#include <poll.h>

#include <algorithm>
#include <utility>

#include "cbc-core/session/settings.hpp"

namespace cbc::aware {
namespace {

constexpr std::size_t most_prepared = 500;

constexpr std::string_view set_format_sql = R"(
SELECT set_config(name, value, false)
FROM unnest(string_to_array($1, chr(1)), string_to_array($2, chr(1))) AS t(name, value))";

// For each of session::value_settings.
constexpr std::array<std::string_view, session::value_settings.size()> stream_format{
    "UTC", "ISO, MDY", "postgres", "Default", "3", "hex", "on", "safe_encoding", "on", "off"};

std::vector<Oid> types_of(const std::vector<Value>& values) {
  std::vector<Oid> types;
  types.reserve(values.size());
  for (const Value& value : values) types.push_back(value.type);
  return types;
}

std::vector<Value> names_and_values(const std::string& value_format) {
  return {
      {type::text, fmt::format("{}", fmt::join(session::value_settings, "\1"))},
      {type::text, value_format.empty() ? fmt::format("{}", fmt::join(stream_format, "\1")) : value_format}};
}

std::vector<wire::Field> fields_of(const PGresult& result) {
  std::vector<wire::Field> fields(PQnfields(&result));
  for (int i = 0; i < std::ssize(fields); ++i) {
    fields[i] = {PQftable(&result, i), static_cast<std::int16_t>(PQftablecol(&result, i)),
                 PQftype(&result, i), static_cast<std::int16_t>(PQfsize(&result, i)), PQfmod(&result, i)};
  }
  return fields;
}

std::string body_of(pq::Row row) {
  wire::Buffer buffer;
  wire::Writer message{buffer, wire::reply::data_row};
  message.int16(row.size());
  for (int column = 0; column < row.size(); ++column) message.value(row.value(column));
  return std::string{buffer.view().substr(wire::header_size)};
}

}  // namespace

bool Refused::blames_statement() const {
  // A table or schema that is missing or closed to us, a fault of the system, or corrupt data.
  constexpr std::array faults{"42P01", "3F000", "42501", "58", "XX001", "XX002"};
  return std::none_of(faults.begin(), faults.end(),
                      [&](const char* fault) { return sqlstate().starts_with(fault); });
}

LocalConnection::LocalConnection(const std::string& connection_string, Duration patience,
                                 const std::atomic<bool>& stopping)
    : database_{connection_string, BlockingConnection::Use::queries, stopping},
      patience_{patience + std::chrono::seconds{2}},
      value_format_{"unknown"} {
  database_.query(fmt::format(
      "SET statement_timeout = {}; SET synchronous_commit = off; SET max_parallel_workers_per_gather = 0; "
      "SET client_min_messages = notice",
      patience / std::chrono::milliseconds{1}));
  PQsetNoticeProcessor(
      database_.handle(), [](void* flag, const char*) { *static_cast<bool*>(flag) = true; }, &has_notice_);
  if (PQsetnonblocking(database_.handle(), 1) != 0) database_.fail();
}

pq::Rows LocalConnection::query(const std::string& sql) {
  if (!value_format_.empty()) run({.sql = "SELECT", .recurs = false});
  return database_.query(sql, patience_);
}

Rows LocalConnection::run_each(const Statement& statement, ValueLists value_lists) {
  const TimePoint deadline = Clock::now() + patience_;
  begin(statement, value_lists, INT64_MAX);
  do {
    database_.await(has_unsent_ ? POLLIN | POLLOUT : POLLIN, deadline);
  } while (!advance());
  return std::move(rows_);
}

// A prepared statement's constants are read under the settings of that moment, so these are in its key.
void LocalConnection::begin(const Statement& statement, ValueLists value_lists, std::size_t most_bytes) {
  statement_ = &statement;
  value_lists_ = value_lists;
  if (statement.recurs)
    key_ = fmt::format("{}\2{}\2{}", fmt::join(types_of(value_lists.front()), " "), statement.value_format,
                       statement.sql);
  rows_ = {};
  has_notice_ = false;
  room_ = most_bytes;
  send_next();
}

// Each step has a Sync of its own, so that none is undone when a later one fails.
void LocalConnection::send_next() {
  PGconn* const handle = database_.handle();
  if (!PQenterPipelineMode(handle)) database_.fail();
  const auto name = statement_->recurs ? prepared_.find(key_) : prepared_.end();
  if (statement_->value_format != value_format_) {
    step_ = Step::set_format;
    send("", {std::string{set_format_sql}}, names_and_values(statement_->value_format));
  } else if (!statement_->recurs || name != prepared_.end()) {
    step_ = Step::execute;
    for (const std::vector<Value>& values : value_lists_)
      send(statement_->recurs ? name->second : "", *statement_, values);
    if (value_lists_.size() == 1) PQsetSingleRowMode(handle);
  } else if (prepared_.size() == most_prepared) {
    step_ = Step::forget_prepared;
    send("", {"DEALLOCATE ALL"}, {});
  } else {
    step_ = Step::prepare;
    const std::vector<Oid> types = types_of(value_lists_.front());
    if (!PQsendPrepare(handle, std::to_string(prepared_.size()).c_str(), statement_->sql.c_str(),
                       types.size(), types.data()))
      database_.fail();
  }
  if (!PQpipelineSync(handle)) database_.fail();
  has_unsent_ = PQflush(handle) != 0;
}

void LocalConnection::send(const std::string& name, const Statement& statement,
                           const std::vector<Value>& values) {
  pq::Parameters arrays;
  for (const Value& value : values) arrays.add(value.type, value.bytes, value.binary);
  PGconn* const handle = database_.handle();
  const bool is_queued =
      name.empty()
          ? PQsendQueryParams(handle, statement.sql.c_str(), arrays.count(), arrays.types.data(),
                              arrays.values.data(), arrays.sizes.data(), arrays.formats.data(),
                              statement.has_binary_results)
          : PQsendQueryPrepared(handle, name.c_str(), arrays.count(), arrays.values.data(),
                                arrays.sizes.data(), arrays.formats.data(), statement.has_binary_results);
  if (!is_queued) database_.fail();
}

bool LocalConnection::advance() {
  PGconn* const handle = database_.handle();
  if (!PQconsumeInput(handle)) database_.fail();
  has_unsent_ = has_unsent_ && PQflush(handle) != 0;
  while (!PQisBusy(handle)) {
    if (PQstatus(handle) != CONNECTION_OK) database_.fail();
    // A null stands between two statements' results.
    const pq::Rows result{PQgetResult(handle)};
    if (result.status() == PGRES_PIPELINE_SYNC) return end_step();
    if (result.get()) on_result(result);
  }
  return false;
}

void LocalConnection::on_result(const pq::Rows& result) {
  const ExecStatusType status = result.status();
  if (status == PGRES_FATAL_ERROR) {
    const std::string code = result.error_field(PG_DIAG_SQLSTATE);
    if (code.empty() || result.error_field(PG_DIAG_SEVERITY_NONLOCALIZED) != "ERROR") database_.fail();
    sqlstate_ = code;
  }
  if (step_ != Step::execute) return;
  if (status == PGRES_TUPLES_OK) rows_.fields = fields_of(*result.get());
  if (status == PGRES_SINGLE_TUPLE && room_ >= 0)
    room_ -= std::ssize(rows_.bodies.emplace_back(body_of(result[0])));
}

bool LocalConnection::end_step() {
  if (!PQexitPipelineMode(database_.handle())) database_.fail();
  if (!sqlstate_.empty()) throw Refused{std::exchange(sqlstate_, {})};
  if (step_ == Step::execute) return true;
  if (step_ == Step::set_format) value_format_ = statement_->value_format;
  if (step_ == Step::forget_prepared) prepared_.clear();
  if (step_ == Step::prepare) prepared_.emplace(key_, std::to_string(prepared_.size()));
  send_next();
  return false;
}

std::optional<Rows> LocalConnection::take_rows() {
  Rows rows = std::exchange(rows_, {});
  return room_ >= 0 && !has_notice_ ? std::optional{std::move(rows)} : std::nullopt;
}

}  // namespace cbc::aware
