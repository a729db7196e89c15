#include "cbc-core/fuzz/scripted_server.hpp"

#include <array>

#include "cbc-core/fuzz/sample_edge.hpp"
#include "cbc-core/session/settings.hpp"

namespace cbc::fuzz {
namespace {

constexpr std::array<std::string_view, 15> sample_settings{sample_server,
                                                           "0123",
                                                           "pg_catalog\1public",
                                                           "f",
                                                           "read committed",
                                                           "on",
                                                           "on",
                                                           "UTF8",
                                                           "UTF8",
                                                           "off",
                                                           "",
                                                           "UTC",
                                                           "",
                                                           "t",
                                                           "1s\001500ms"};

void write_row(wire::Buffer& output, std::span<const std::string_view> values) {
  wire::Writer row{output, wire::reply::data_row};
  row.int16(values.size());
  for (const std::string_view value : values) row.int32(value.size()).bytes(value);
}

}  // namespace

void ScriptedServer::answer() {
  while (true) {
    const wire::Framed framed = wire::next_message(received.view(), wire::largest_reply);
    const auto* const request = std::get_if<wire::Message>(&framed);
    if (!request) return;
    if (request->type() == wire::request::sync) is_skipping_ = false;
    if (!is_skipping_) answer(*request);
    received.consume(request->bytes.size());
  }
}

void ScriptedServer::answer(const wire::Message& request) {
  namespace reply = wire::reply;
  switch (request.type()) {
    case wire::request::parse:
      last_parsed_ = wire::read_parse(request.body()).value_or(wire::Parse{.sql = "fail"}).sql;
      return last_parsed_ == "fail" ? fail() : wire::write_empty(sent, reply::parse_complete);
    case wire::request::bind:
      return wire::read_bind(request.body()) ? wire::write_empty(sent, reply::bind_complete) : fail();
    case wire::request::close:
      return wire::write_empty(sent, reply::close_complete);
    case wire::request::describe:
      if (request.body().starts_with('S'))
        wire::Writer{sent, reply::parameter_description}.int16(1).int32(23);
      return describe_rows();
    case wire::request::execute:
      return run(last_parsed_);
    case wire::request::query:
      run(request.body());
      is_skipping_ = false;
      return wire::write_ready(sent, status_);
    case wire::request::function_call:
      // As a snapshot, nothing runs and one transaction has ended.
      wire::Writer{sent, reply::function_result}.int32(20).int32(0).int64(1).int64(1);
      [[fallthrough]];
    case wire::request::sync:
      return wire::write_ready(sent, status_);
  }
}

void ScriptedServer::run(std::string_view sql) {
  const auto has = [&](std::string_view word) { return sql.find(word) != std::string_view::npos; };
  if (has("fail")) return fail();
  if (sql == session::Settings::probe_sql()) {
    write_row(sent, sample_settings);
  } else if (has("select")) {
    write_row(sent, {&sql, 1});
  }
  if (has("begin")) status_ = wire::status::in_transaction;
  if (has("commit") || has("rollback")) status_ = wire::status::idle;
  wire::Writer{sent, wire::reply::command_complete}.cstring(has("deallocate") ? "DEALLOCATE" : "SELECT 1");
}

void ScriptedServer::fail() {
  wire::write_error(sent, {"42601", "as the script asks"});
  is_skipping_ = true;
  if (status_ != wire::status::idle) status_ = wire::status::failed;
}

void ScriptedServer::describe_rows() {
  wire::Writer description{sent, wire::reply::row_description};
  description.int16(1).cstring("a").int32(0).int16(0).int32(25).int16(-1).int32(-1).int16(0);
}

}  // namespace cbc::fuzz
