#pragma once

#include <string_view>

// An Agreement asks these of the servers. Every name is qualified, operators too, because the session's
// search path is not ours.
namespace cbc::replica {

// Rows of a name and a value. Its two gaps take the settings that results depend on. A custom setting is in
// no list, so the names of those come from the defaults of the role and the database. Before PostgreSQL 16,
// SYSTEM_USER is a column's name.
inline constexpr std::string_view state_sql = R"(/* cbc-proxy */
WITH defaults(entry) AS (
  SELECT pg_catalog.unnest(setconfig) FROM pg_catalog.pg_db_role_setting
  WHERE setrole OPERATOR(pg_catalog.=) ANY (ARRAY[0, pg_catalog.quote_ident(session_user)::pg_catalog.regrole::pg_catalog.oid])
    AND (setdatabase OPERATOR(pg_catalog.=) 0 OR setdatabase OPERATOR(pg_catalog.=) (
      SELECT oid FROM pg_catalog.pg_database WHERE datname OPERATOR(pg_catalog.=) pg_catalog.current_database()))
  ORDER BY setrole, setdatabase)
SELECT name, pg_catalog.current_setting(name, true) FROM (
  SELECT pg_catalog.unnest('{{{},{}}}'::pg_catalog.text[])
  UNION ALL SELECT pg_catalog.split_part(entry, '=', 1) FROM defaults
    WHERE entry OPERATOR(pg_catalog.~) '^[^=]*[.]') settings(name)
UNION ALL SELECT 'a default of the role or the database', ARRAY(TABLE defaults)::pg_catalog.text
UNION ALL SELECT 'the role', ROW(pg_catalog.quote_ident(current_user)::pg_catalog.regrole::pg_catalog.oid,
  pg_catalog.quote_ident(session_user)::pg_catalog.regrole::pg_catalog.oid)::pg_catalog.text
UNION ALL SELECT 'system_user', SYSTEM_USER FROM (SELECT NULL::pg_catalog.text) old("system_user")
UNION ALL SELECT 'login trigger', 'enabled' FROM pg_catalog.pg_event_trigger
  WHERE evtevent OPERATOR(pg_catalog.=) 'login' AND evtenabled OPERATOR(pg_catalog.<>) 'D'
UNION ALL SELECT 'idle milliseconds', (1000 OPERATOR(pg_catalog.*) pg_catalog.date_part('epoch',
  pg_catalog.current_setting('idle_session_timeout')::pg_catalog.interval))::pg_catalog.int4::pg_catalog.text)";

// Those that results depend on, beside session::value_settings.
inline constexpr std::string_view other_result_settings =
    "client_encoding,default_text_search_config,gin_fuzzy_search_limit,lc_monetary,lc_numeric,lc_time,"
    "lo_compat_privileges,quote_all_identifiers,role,row_security,search_path,xmlbinary,xmloption";

// A row if anything that a read may run without naming it uses SYSTEM_USER. The OID of that function is 6311,
// and those below 16384 are PostgreSQL's own.
inline constexpr std::string_view system_user_uses_sql = R"(/* cbc-proxy */
SELECT FROM (
  SELECT polqual::pg_catalog.text FROM pg_catalog.pg_policy
  UNION ALL SELECT ev_action::pg_catalog.text FROM pg_catalog.pg_rewrite WHERE oid OPERATOR(pg_catalog.>=) 16384
  UNION ALL SELECT conbin::pg_catalog.text FROM pg_catalog.pg_constraint WHERE contypid OPERATOR(pg_catalog.>=) 16384
  UNION ALL SELECT pg_catalog.concat(prosrc, prosqlbody, proargdefaults) FROM pg_catalog.pg_proc
    WHERE oid OPERATOR(pg_catalog.>=) 16384) definitions(body)
WHERE body OPERATOR(pg_catalog.~*) 'system_user|funcid 6311 ' LIMIT 1)";

}  // namespace cbc::replica
