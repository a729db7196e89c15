// The query for a session's settings, and the reading of its row.
#include <boost/algorithm/string/split.hpp>
#include <boost/algorithm/string/trim_all.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <span>

#include "cbc-core/cache/digest.hpp"
#include "cbc-core/session/settings.hpp"
#include "cbc-core/sql/verdict.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::session {
namespace {

// Every name is qualified, operators too, because the session's search path is not ours. A setting's source
// is part of the fingerprint, so that two sessions which share one also follow a reload alike.
//
// current_schemas() would create a temporary schema that heads the search path, so while there is none
// it is taken out of the path, for this transaction, once the settings have been read.
//
// pg_settings lacks custom settings, and those of an extension whose library is not loaded, so those are
// asked for by name.
constexpr std::string_view settings_probe = R"sql(/* cbc-proxy */
WITH known AS MATERIALIZED (SELECT name, setting, source, context, boot_val FROM pg_catalog.pg_settings)
SELECT {identity},
  (SELECT pg_catalog.string_agg(pg_catalog.concat_ws(',', name, context, source, pg_catalog.encode(
      pg_catalog.convert_to(setting, pg_catalog.getdatabaseencoding()), 'hex'), boot_val), pg_catalog.chr(1))
    FROM (SELECT * FROM known WHERE source OPERATOR(pg_catalog.<>) 'default'
      UNION ALL SELECT name, pg_catalog.current_setting(bare, true), 'asked',
        (bare OPERATOR(pg_catalog.=) ANY (ARRAY(SELECT pg_catalog.lower(name COLLATE pg_catalog."C") FROM known)))::pg_catalog.text,
        NULL
      FROM pg_catalog.unnest(pg_catalog.string_to_array($1, ' ')) name, pg_catalog.ltrim(name, '!') bare) listed),
  pg_catalog.array_to_string(pg_catalog.current_schemas(true), pg_catalog.chr(1)),
  EXISTS (SELECT FROM pg_catalog.pg_depend WHERE refclassid OPERATOR(pg_catalog.=) 2615
    AND refobjid OPERATOR(pg_catalog.=) pg_catalog.pg_my_temp_schema()),
  pg_catalog.array_to_string(ARRAY(SELECT pg_catalog.current_setting(n, true)
    FROM pg_catalog.unnest('{{{values}}}'::pg_catalog.text[]) n), pg_catalog.chr(1), ''),
  (SELECT pg_catalog.string_agg(pg_catalog.concat(from_sql, name), pg_catalog.chr(1)) FROM pg_catalog.pg_prepared_statements),
  (SELECT pg_catalog.bool_and(pg_catalog.has_function_privilege('public', f, 'EXECUTE'))
    FROM pg_catalog.unnest('{{5060,5061,3330}}'::pg_catalog.oid[]) f)
FROM (SELECT CASE WHEN pg_catalog.pg_my_temp_schema() OPERATOR(pg_catalog.=) 0::pg_catalog.oid
    AND pg_catalog.strpos(pg_catalog.lower(
      (SELECT setting FROM known WHERE name OPERATOR(pg_catalog.=) 'search_path') COLLATE pg_catalog."C"),
      'pg_temp') OPERATOR(pg_catalog.>) 0
  THEN pg_catalog.set_config('search_path', pg_catalog.array_to_string(ARRAY(
    SELECT item[1]
    FROM pg_catalog.regexp_matches(pg_catalog.current_setting('search_path'), '"(?:[^"]|"")*"|[^[:space:],]+', 'g') item
    WHERE pg_catalog.lower(item[1] COLLATE pg_catalog."C") OPERATOR(pg_catalog.<>) 'pg_temp'
      AND item[1] OPERATOR(pg_catalog.<>) '"pg_temp"'), ','), true) END) without_temporary_schema)sql";

// The probe gives the values of these, and then those of value_settings. One that the server lacks is empty.
constexpr std::array<std::string_view, 10> read_settings{"idle_session_timeout",
                                                         "idle_in_transaction_session_timeout",
                                                         "transaction_timeout",
                                                         "statement_timeout",
                                                         "lock_timeout",
                                                         "default_transaction_isolation",
                                                         "default_transaction_deferrable",
                                                         "synchronous_commit",
                                                         "client_encoding",
                                                         "server_encoding"};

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

// An item of the probe's list is a name, a context, a source, the value if there is one, and the built-in
// value. One that was asked for has, in the place of its context, whether pg_settings shows it. The item goes
// into one of the two texts that make up the fingerprint.
void add_listed(Settings& settings, const std::string& item, std::string& of_names, Defaults& defaults,
                const sql::Globals& followed) {
  static const sql::NameSet sparing_constants{"role", "session_authorization", "search_path",
                                              "statement_timeout", "lock_timeout"};
  std::vector<std::string> parts;
  boost::algorithm::split(parts, item, [](char letter) { return letter == ','; });
  const auto value = parts.size() > 3 ? std::optional{bytes_of_hex(parts[3])} : std::nullopt;
  const std::string built_in = fmt::to_string(
      fmt::join(parts.begin() + std::min<std::ptrdiff_t>(4, std::ssize(parts)), parts.end(), ","));
  parts.resize(3);
  const std::string &name = parts[0], &context = parts[1], &source = parts[2];
  const bool is_asked = source == "asked", is_hidden = name.starts_with('!');
  if (is_asked && !is_hidden && sql::is_custom_setting(name)) {
    const auto is_it = [&](const std::string& known) { return sql::in_lower_case(known) == name; };
    settings.custom[name] = {
        .value = value,
        .is_of_extension = context == "true" || std::ranges::any_of(followed.extension_settings, is_it)};
    settings.custom_bytes += value.value_or("").size();
    return;
  }
  if (sql::is_of_transaction(name) || (is_hidden && (context == "true" || !value))) return;
  if (source == "session") settings.has_privileged |= context != "user";
  if (source == "session" && !sql::is_custom_setting(name)) settings.changed[name] = value.value_or("");
  const bool is_of_role = source == "global" || source.starts_with("database") || source == "user";
  if (context == "user" && source != "session") defaults[name] = {value.value_or(""), built_in, is_of_role};
  if (name == "role") settings.role = value.value_or("");
  if (name == "application_name") {
    settings.application_name = value.value_or("");
  } else {
    (sparing_constants.contains(name) ? of_names : settings.of_constants).append(1, '\0').append(item);
  }
}

}  // namespace

const std::string& Settings::probe_sql() {
  static const std::string sql = [] {
    const std::string values =
        fmt::format("{},{}", fmt::join(read_settings, ","), fmt::join(value_settings, ","));
    return boost::algorithm::trim_all_copy(fmt::format(
        settings_probe, fmt::arg("identity", sql::server_identity_sql), fmt::arg("values", values)));
  }();
  return sql;
}

std::string Settings::probe_arguments(const sql::Globals& followed,
                                      const std::vector<std::string>& custom_names) {
  std::string names = "role session_authorization";
  for (const std::string& name : followed.extension_settings)
    names.append(" !").append(sql::in_lower_case(name));
  for (const std::string& name : custom_names) names.append(" ").append(name);
  return wire::written({{{names}}});
}

Settings Settings::from_probe(const std::vector<std::string_view>& row, const sql::Globals& followed,
                              std::uint64_t epoch) {
  if (row.size() != 7) return {};
  const std::string_view server = followed.server;
  std::vector<std::string> values = split_names(row[4]);
  values.resize(read_settings.size() + value_settings.size());
  const auto of_values = std::span{values}.subspan(read_settings.size());
  const auto backslash =
      std::ranges::find(value_settings, "standard_conforming_strings") - value_settings.begin();
  const bool converts = values[8] != values[9];
  Settings settings{
      .epoch = epoch,
      .is_void = std::make_shared<std::atomic<bool>>(),
      .dialect = {.converts_encoding = converts, .backslash_escapes = of_values[backslash] != "on"},
      .value_format = fmt::to_string(fmt::join(of_values, "\1")),
      .is_elsewhere = row[0] != server,
      .is_on_another_server = !row[0].starts_with(server.substr(0, length_of_postmaster)),
      .has_private_names = row[3] != "f" || !sql::is_readable(row[2], {{}, converts}),
      .reads_committed = values[5].starts_with("read "),
      .commits_asynchronously = values[7] == "off",
      .may_wait_for_snapshot = values[6] == "on",
      .may_call_probes = row[6] == "t",
      .timeouts = {timeout_of(values[0]), timeout_of(values[1]), timeout_of(values[2]), timeout_of(values[3]),
                   timeout_of(values[4])},
      .encoding = values[8]};
  for (const std::string& item : split_names(row[5])) {
    if (!item.empty())
      (item.front() == 't' ? settings.prepared_in_sql : settings.prepared_by_parse).push_back(item.substr(1));
  }
  settings.dialect.schemas = split_names(row[2]);
  std::erase_if(settings.dialect.schemas, [](const auto& schema) { return schema.starts_with("pg_temp_"); });
  std::string of_names{row[2]};
  const auto defaults = std::make_shared<Defaults>();
  for (const std::string& item : split_names(row[1]))
    add_listed(settings, item, of_names, *defaults, followed);
  settings.defaults = defaults;
  settings.of_constants = cache::sha256(settings.of_constants);
  settings.fingerprint = cache::sha256(settings.of_constants + of_names);
  return settings;
}

}  // namespace cbc::session
