#include "cbc-core/tests/scripted_server.hpp"

#include <cstring>

#include "cbc-core/session/settings.hpp"
#include "cbc-core/tests/sample_edge.hpp"

namespace cbc::fuzz {
namespace {

bool has_word(const std::string& sql, const char* word) { return strcasestr(sql.c_str(), word) != nullptr; }

void write_row(wire::Buffer& output, const std::vector<std::optional<std::string>>& values) {
  wire::Writer row{output, wire::reply::data_row};
  row.int16(values.size());
  for (const auto& value : values) row.value(value);
}

void write_description(wire::Buffer& output, const std::string& sql) {
  if (!has_word(sql, "select")) return wire::write_empty(output, wire::reply::no_data);
  wire::Writer description{output, wire::reply::row_description};
  description.int16(1).cstring("a").int32(0).int16(0).int32(25).int16(-1).int32(-1).int16(0);
}

std::string binary(std::uint64_t number) {
  wire::Buffer buffer;
  wire::Writer{buffer, 0}.int64(number);
  return std::string{buffer.view().substr(wire::header_size)};
}

}  // namespace

void ScriptedServer::answer() {
  while (true) {
    const wire::Framed framed = wire::next_message(received.view(), wire::largest_reply);
    const auto* const request = std::get_if<wire::Message>(&framed);
    if (!request) return;
    const char type = request->type();
    if (type == wire::request::sync) is_skipping_ = false;
    if (!is_skipping_) {
      types.size() == fails_at&& wire::gets_replies(type) ? fail("XX000") : answer(*request);
      if (wire::ends_request(type)) write_ready();
    }
    types += type;
    received.consume(request->bytes.size());
  }
}

void ScriptedServer::answer(const wire::Message& request) {
  const char type = request.type();
  const std::string_view body = request.body();
  if (type == wire::request::query) {
    statements_.erase("");
    portals_.erase("");
    run(std::string{wire::read_query(body).value_or("fail")}, true);
  } else if (type == wire::request::parse) {
    const auto parse = wire::read_parse(body).value_or(wire::Parse{.sql = "fail"});
    if (parse.name.empty()) statements_.erase("");
    if (parse.sql == "fail" || !statements_.emplace(parse.name, parse.sql).second) return fail("42601");
    wire::write_empty(sent, wire::reply::parse_complete);
  } else if (type == wire::request::bind) {
    const auto bind = wire::read_bind(body);
    const auto statement = bind ? statements_.find(bind->statement) : statements_.end();
    if (statement == statements_.end()) return fail("26000");
    portals_[std::string{bind->portal}] = statement->second;
    wire::write_empty(sent, wire::reply::bind_complete);
  } else if (type == wire::request::execute) {
    const auto portal = portals_.find(wire::read_execute(body).value_or(wire::Execute{}).portal);
    portal == portals_.end() ? fail("34000") : run(std::string{portal->second}, false);
  } else if (type == wire::request::describe) {
    describe(wire::read_target(body).value_or(wire::Target{}));
  } else if (type == wire::request::close) {
    const auto target = wire::read_target(body).value_or(wire::Target{});
    (target.is_portal ? portals_ : statements_).erase(std::string{target.name});
    wire::write_empty(sent, wire::reply::close_complete);
  } else if (type == wire::request::function_call) {
    call(wire::Reader{body}.int32());
  }
}

void ScriptedServer::describe(const wire::Target& target) {
  const auto& known = target.is_portal ? portals_ : statements_;
  const auto found = known.find(target.name);
  if (found == known.end()) return fail(target.is_portal ? "34000" : "26000");
  if (!target.is_portal) {
    const bool has_parameter = has_word(found->second, "$1");
    wire::Writer parameters{sent, wire::reply::parameter_description};
    parameters.int16(has_parameter);
    if (has_parameter) parameters.int32(23);
  }
  write_description(sent, found->second);
}

// No transaction has an id, and the WAL's position is the number of those that have ended.
void ScriptedServer::call(wire::Oid function) {
  if (status_ == wire::status::failed) return fail("25P02");
  wire::Writer{sent, wire::reply::function_result}.value(function == 5061   ? snapshot()
                                                         : function == 5060 ? binary(0)
                                                                            : binary(data_.ended));
}

std::string ScriptedServer::snapshot() const {
  return std::string(4, '\0') + binary(data_.ended) + binary(data_.ended);
}

void ScriptedServer::run(const std::string& sql, bool describes) {
  const bool is_ending = has_word(sql, "commit") != has_word(sql, "committed") || has_word(sql, "rollback");
  std::string tag = "SET";
  if (sql.find("cbc-proxy") == sql.npos && is_ending) {
    const bool commits = has_word(sql, "commit") && status_ != wire::status::failed;
    tag = commits ? "COMMIT" : "ROLLBACK";
    end_transaction(commits);
  } else if (status_ == wire::status::failed || has_word(sql, "fail")) {
    return fail(status_ == wire::status::failed ? "25P02" : "42601");
  } else if (has_word(sql, "select")) {
    if (describes) write_description(sent, sql);
    write_rows(sql);
    tag = "SELECT 1";
  } else if (has_word(sql, "begin")) {
    status_ = wire::status::in_transaction;
    tag = "BEGIN";
  } else if (has_word(sql, "update")) {
    ++updates_;
    tag = "UPDATE 1";
  } else if (has_word(sql, "deallocate")) {
    tag = "DEALLOCATE";
  }
  wire::Writer{sent, wire::reply::command_complete}.cstring(tag);
}

// The edge's own queries ask for the settings, the state, or what a standby must agree on.
void ScriptedServer::write_rows(const std::string& sql) {
  if (sql == session::Settings::probe_sql()) {
    std::string named;
    for (const auto& [name, text] : statements_) named += name.empty() ? "" : 'f' + name + '\1';
    const std::string values =
        "1s\001500ms\1\1\1\1read committed\1off\1on\1UTF8\1UTF8\1" + time_zone + "\1\1\1\1\1\1on";
    write_row(sent, {std::string{sample_server}, "role,false,asked,6e6f6e65", "pg_catalog\1public", "f",
                     values, named, "t"});
  } else if (has_word(sql, "pg_current_snapshot")) {
    write_row(sent, {snapshot(), std::nullopt, binary(data_.ended)});
  } else if (has_word(sql, "pg_db_role_setting")) {
    write_row(sent, {"TimeZone", time_zone});
  } else {
    write_row(sent, {std::to_string(data_.value + updates_)});
  }
}

void ScriptedServer::fail(std::string_view code) {
  wire::write_error(sent, {code, "as the script asks"});
  is_skipping_ = true;
  updates_ = 0;
  if (status_ != wire::status::idle) status_ = wire::status::failed;
}

void ScriptedServer::end_transaction(bool commits) {
  data_.ended += commits && updates_ > 0;
  data_.value += commits ? updates_ : 0;
  updates_ = 0;
  status_ = wire::status::idle;
  portals_.clear();
}

void ScriptedServer::write_ready() {
  is_skipping_ = false;
  if (status_ == wire::status::idle) end_transaction(true);
  wire::write_ready(sent, status_);
}

}  // namespace cbc::fuzz
