#include "cbc-core/session/settings.hpp"

#include <fmt/format.h>

#include "cbc-core/sql/verdict.hpp"

namespace cbc::session {
namespace {

// Every name is qualified, operators too, because the session's search path is not ours. A setting's source
// is part of the fingerprint, so that two sessions which share one also follow a reload alike.
constexpr std::string_view settings_probe = R"(/* cbc-proxy */ SELECT {},
  pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(
    ROW(current_user, session_user, pg_catalog.current_schemas(true), ARRAY(
      SELECT ROW(name, setting, source) FROM pg_catalog.pg_settings
      WHERE source OPERATOR(pg_catalog.<>) 'default' AND name OPERATOR(pg_catalog.<>) ALL (
        '{{application_name,transaction_isolation,transaction_read_only,transaction_deferrable}}')
    ))::pg_catalog.text, pg_catalog.getdatabaseencoding())), 'hex'),
  pg_catalog.array_to_string(pg_catalog.current_schemas(true), pg_catalog.chr(1)),
  EXISTS (SELECT FROM pg_catalog.pg_depend WHERE refclassid OPERATOR(pg_catalog.=) 2615
    AND refobjid OPERATOR(pg_catalog.=) pg_catalog.pg_my_temp_schema()),
  pg_catalog.current_setting('default_transaction_isolation'), pg_catalog.current_setting('synchronous_commit'),
  pg_catalog.current_setting('standard_conforming_strings'),
  pg_catalog.pg_client_encoding(), pg_catalog.getdatabaseencoding(),
  pg_catalog.current_setting('default_transaction_deferrable'),
  pg_catalog.array_to_string(ARRAY(SELECT name FROM pg_catalog.pg_prepared_statements WHERE from_sql),
    pg_catalog.chr(1)),
  pg_catalog.concat_ws(pg_catalog.chr(1), pg_catalog.current_setting('{}')))";

std::string bytes_of_hex(std::string_view hex) {
  const auto digit = [](char letter) { return letter <= '9' ? letter - '0' : letter - 'a' + 10; };
  std::string bytes;
  for (; hex.size() >= 2; hex.remove_prefix(2))
    bytes += static_cast<char>(digit(hex[0]) * 16 + digit(hex[1]));
  return bytes;
}

std::vector<std::string> split_names(std::string_view rest) {
  std::vector<std::string> names;
  while (!rest.empty()) {
    names.emplace_back(rest.substr(0, rest.find('\1')));
    rest.remove_prefix(std::min(names.back().size() + 1, rest.size()));
  }
  return names;
}

}  // namespace

const std::string& Settings::probe_sql() {
  static const std::string sql = fmt::format(settings_probe, sql::server_identity_sql,
                                             fmt::join(value_settings, "'), pg_catalog.current_setting('"));
  return sql;
}

Settings Settings::from_probe(const std::vector<std::string_view>& row, std::string_view server,
                              std::uint64_t epoch) {
  if (row.size() != 12) return {};
  Settings settings{.epoch = epoch,
                    .fingerprint = bytes_of_hex(row[1]),
                    .dialect = {.converts_encoding = row[7] != row[8], .backslash_escapes = row[6] != "on"},
                    .value_format = std::string{row[11]},
                    .is_elsewhere = row[0] != server,
                    .has_private_names = row[3] != "f" || !sql::is_readable(row[2], {{}, row[7] != row[8]}),
                    .reads_committed = row[4].starts_with("read "),
                    .commits_asynchronously = row[5] == "off",
                    .may_wait_for_snapshot = row[9] == "on",
                    .prepared_in_sql = split_names(row[10])};
  settings.dialect.schemas = split_names(row[2]);
  std::erase_if(settings.dialect.schemas, [](const auto& schema) { return schema.starts_with("pg_temp_"); });
  return settings;
}

}  // namespace cbc::session
