#include "cbc-core/session/settings.hpp"

#include <boost/algorithm/string/trim_all.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <span>

#include "cbc-core/sql/verdict.hpp"

namespace cbc::session {
namespace {

// Every name is qualified, operators too, because the session's search path is not ours. A setting's source
// is part of the fingerprint, so that two sessions which share one also follow a reload alike.
//
// current_schemas() would create a temporary schema that heads the search path, so while there is none
// it is taken out of the path, for this transaction.
constexpr std::string_view settings_probe = R"sql(/* cbc-proxy */
WITH known AS MATERIALIZED (SELECT name, setting, source FROM pg_catalog.pg_settings)
SELECT {},
  pg_catalog.encode(pg_catalog.sha256(pg_catalog.convert_to(
    ROW(current_user, session_user, pg_catalog.current_schemas(true), ARRAY(
      SELECT ROW(name, setting, source) FROM known
      WHERE source OPERATOR(pg_catalog.<>) 'default' AND name OPERATOR(pg_catalog.<>) ALL (
        '{{application_name,transaction_isolation,transaction_read_only,transaction_deferrable}}')
    ){})::pg_catalog.text, pg_catalog.getdatabaseencoding())), 'hex'),
  pg_catalog.array_to_string(pg_catalog.current_schemas(true), pg_catalog.chr(1)),
  EXISTS (SELECT FROM pg_catalog.pg_depend WHERE refclassid OPERATOR(pg_catalog.=) 2615
    AND refobjid OPERATOR(pg_catalog.=) pg_catalog.pg_my_temp_schema()),
  pg_catalog.current_setting('default_transaction_isolation'), pg_catalog.current_setting('synchronous_commit'),
  pg_catalog.current_setting('standard_conforming_strings'),
  pg_catalog.pg_client_encoding(), pg_catalog.getdatabaseencoding(),
  pg_catalog.current_setting('default_transaction_deferrable'),
  pg_catalog.array_to_string(ARRAY(SELECT name FROM pg_catalog.pg_prepared_statements WHERE from_sql),
    pg_catalog.chr(1)),
  {},
  pg_catalog.array_to_string(ARRAY(SELECT name FROM pg_catalog.pg_prepared_statements WHERE NOT from_sql),
    pg_catalog.chr(1)),
  (SELECT pg_catalog.bool_and(pg_catalog.has_function_privilege('public', f, 'EXECUTE'))
    FROM pg_catalog.unnest('{{5060,5061,3330}}'::pg_catalog.oid[]) f),
  {}
FROM (SELECT CASE WHEN pg_catalog.pg_my_temp_schema() OPERATOR(pg_catalog.=) 0::pg_catalog.oid
    AND pg_catalog.strpos(pg_catalog.lower(pg_catalog.current_setting('search_path') COLLATE pg_catalog."C"),
      'pg_temp') OPERATOR(pg_catalog.>) 0
  THEN pg_catalog.set_config('search_path', pg_catalog.array_to_string(ARRAY(
    SELECT item[1]
    FROM pg_catalog.regexp_matches(pg_catalog.current_setting('search_path'), '"(?:[^"]|"")*"|[^[:space:],]+', 'g') item
    WHERE pg_catalog.lower(item[1] COLLATE pg_catalog."C") OPERATOR(pg_catalog.<>) 'pg_temp'
      AND item[1] OPERATOR(pg_catalog.<>) '"pg_temp"'), ','), true) END) without_temporary_schema)sql";

// The settings of an extension whose library is not loaded are hidden from pg_settings.
constexpr std::string_view hidden_settings = R"sql(, ARRAY(
  SELECT ROW(name, pg_catalog.current_setting(name, true))
  FROM pg_catalog.unnest(pg_catalog.string_to_array($1, ' ')) name
  WHERE name OPERATOR(pg_catalog.<>) ALL (ARRAY(SELECT name FROM known))
    AND pg_catalog.current_setting(name, true) IS NOT NULL))sql";

constexpr std::array<std::string_view, 5> timeout_settings{
    "idle_session_timeout", "idle_in_transaction_session_timeout", "transaction_timeout", "statement_timeout",
    "lock_timeout"};

// With a \1 between them. One that the server lacks is empty.
std::string values_of(std::span<const std::string_view> names) {
  return fmt::format(
      "pg_catalog.array_to_string(ARRAY(SELECT pg_catalog.current_setting(n, true) "
      "FROM pg_catalog.unnest('{{{}}}'::pg_catalog.text[]) n), pg_catalog.chr(1), '')",
      fmt::join(names, ","));
}

// The first part of a server's identity is its postmaster's.
constexpr std::size_t length_of_postmaster = 16;

// As SHOW prints it, in the largest unit that is exact.
Duration timeout_of(std::string_view text) {
  using namespace std::chrono_literals;
  std::int64_t count = 0;
  const std::string_view unit{std::from_chars(text.data(), text.data() + text.size(), count).ptr,
                              text.data() + text.size()};
  const Duration size = unit == "d" ? 24h : unit == "h" ? 1h : unit == "min" ? 1min : unit == "s" ? 1s : 1ms;
  return std::clamp<std::int64_t>(count, 0, 25 * 24h / size) * size;
}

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

const std::string& Settings::probe_sql(bool with_extensions) {
  const auto text = [](std::string_view hidden) {
    return boost::algorithm::trim_all_copy(fmt::format(settings_probe, sql::server_identity_sql, hidden,
                                                       values_of(value_settings),
                                                       values_of(timeout_settings)));
  };
  static const std::string plain = text(""), extended = text(hidden_settings);
  return with_extensions ? extended : plain;
}

Settings Settings::from_probe(const std::vector<std::string_view>& row, std::string_view server,
                              std::uint64_t epoch) {
  if (row.size() != 15) return {};
  std::vector<std::string> timeouts = split_names(row[14]);
  timeouts.resize(timeout_settings.size());
  Settings settings{.epoch = epoch,
                    .is_void = std::make_shared<std::atomic<bool>>(),
                    .fingerprint = bytes_of_hex(row[1]),
                    .dialect = {.converts_encoding = row[7] != row[8], .backslash_escapes = row[6] != "on"},
                    .value_format = std::string{row[11]},
                    .is_elsewhere = row[0] != server,
                    .is_on_another_server = !row[0].starts_with(server.substr(0, length_of_postmaster)),
                    .has_private_names = row[3] != "f" || !sql::is_readable(row[2], {{}, row[7] != row[8]}),
                    .reads_committed = row[4].starts_with("read "),
                    .commits_asynchronously = row[5] == "off",
                    .may_wait_for_snapshot = row[9] == "on",
                    .may_call_probes = row[13] == "t",
                    .timeouts = {timeout_of(timeouts[0]), timeout_of(timeouts[1]), timeout_of(timeouts[2]),
                                 timeout_of(timeouts[3]), timeout_of(timeouts[4])},
                    .prepared_in_sql = split_names(row[10]),
                    .prepared_by_parse = split_names(row[12])};
  settings.dialect.schemas = split_names(row[2]);
  std::erase_if(settings.dialect.schemas, [](const auto& schema) { return schema.starts_with("pg_temp_"); });
  return settings;
}

}  // namespace cbc::session
