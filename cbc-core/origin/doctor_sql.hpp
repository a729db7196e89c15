#pragma once

#include <string_view>

// The doctor's queries. Each row of a check: whether it holds, whether it must, what was found, and the
// remedy. A remedy that could harm whoever else uses the server is told in words, and is no statement.
namespace cbc::origin::doctor_sql {

inline constexpr std::string_view server_checks = R"(VALUES
  (current_setting('server_version_num')::int >= 140000, true,
   'the server is PostgreSQL ' || current_setting('server_version'), '-- Upgrade to PostgreSQL 14 or later.'),
  (NOT pg_is_in_recovery(), true,
   CASE WHEN pg_is_in_recovery() THEN 'it is a standby' ELSE 'it is a primary' END, '-- Point --db at the primary.'))";

// The service notices DDL by counting its own scans of the catalogs. A setting for one role in one database
// outranks the server's, and touches nobody else.
inline constexpr std::string_view catalog_checks = R"(
SELECT setting::bool, true, 'track_counts is ' || setting,
  CASE WHEN source = 'client' THEN '-- Take track_counts out of the options in --db and PGOPTIONS.'
    ELSE format('ALTER ROLE %I IN DATABASE %I SET track_counts = on;', session_user, current_database()) END
FROM pg_settings WHERE name = 'track_counts')";

// A standby stops replaying when its max_wal_senders is below the primary's. max_slot_wal_keep_size holds for
// every slot, and a standby or subscriber that loses its own must be made anew.
inline constexpr std::string_view decoding_checks = R"(
WITH facts AS (SELECT
  current_setting('max_replication_slots')::int AS slots, (SELECT count(*) FROM pg_replication_slots) AS used_slots,
  current_setting('max_wal_senders')::int AS senders, (SELECT count(*) FROM pg_stat_replication) AS used_senders)
SELECT c.* FROM facts, LATERAL (VALUES
  (current_setting('wal_level') = 'logical', true, 'wal_level is ' || current_setting('wal_level'),
   'ALTER SYSTEM SET wal_level = logical;  -- then restart PostgreSQL'),
  (used_slots < slots, true, format('%s of %s replication slots are in use', used_slots, slots),
   format('ALTER SYSTEM SET max_replication_slots = %s;  -- then restart PostgreSQL', slots + 4)),
  (used_senders < senders, true, format('%s of %s WAL senders are in use', used_senders, senders),
   format(CASE WHEN used_senders = 0 THEN 'ALTER SYSTEM SET max_wal_senders = %s;  -- then restart PostgreSQL'
     ELSE '-- Set max_wal_senders = %s and restart, first on each standby and then here.' END, senders + 4)),
  ((SELECT rolsuper OR rolreplication FROM pg_roles WHERE rolname = current_user)
     OR EXISTS (SELECT FROM pg_roles WHERE rolname = 'rds_replication' AND pg_has_role(oid, 'member')), true,
   format('the REPLICATION attribute of the role %I', current_user), format('ALTER ROLE %I REPLICATION;', current_user)),
  (has_function_privilege((SELECT min(oid) FROM pg_proc WHERE proname = 'pg_logical_emit_message'), 'execute'), true,
   format('the right of the role %I to call pg_logical_emit_message', current_user),
   format('GRANT EXECUTE ON FUNCTION %s TO %I;',
     (SELECT min(oid)::regprocedure FROM pg_proc WHERE proname = 'pg_logical_emit_message'), current_user)),
  (current_setting('max_slot_wal_keep_size') <> '-1', false,
   'a service that hangs cannot give up its slot; max_slot_wal_keep_size is '
     || current_setting('max_slot_wal_keep_size'),
   CASE WHEN EXISTS (SELECT FROM pg_replication_slots WHERE NOT temporary)
     THEN '-- A limit would also hold for the other slots of this server, so choose one that suits them.'
     ELSE 'ALTER SYSTEM SET max_slot_wal_keep_size = ''10GB''; SELECT pg_reload_conf();' END)) c)";

// Only a superuser can pass on the right to read pg_authid. A managed server may still let its administrator
// read pg_shadow, and so define a function that does.
inline constexpr std::string_view login_checks = R"(
SELECT source IS NOT NULL, false,
  format('the right of the role %I to read SCRAM verifiers, with which edges that have a --secret-file check logins '
    'and pool connections', current_user),
  CASE WHEN strpos(body, '$$') = 0 THEN format('DO $$%s$$;', body) ELSE format('DO %L;', body) END
FROM ({source}) s, format($body$ BEGIN
  IF has_table_privilege('pg_catalog.pg_authid', 'SELECT WITH GRANT OPTION') THEN
    GRANT SELECT (rolname, rolpassword) ON pg_catalog.pg_authid TO %1$I;
  ELSIF has_table_privilege('pg_catalog.pg_shadow', 'SELECT') THEN
    CREATE SCHEMA cbc_proxy;
    CREATE FUNCTION cbc_proxy.verifiers() RETURNS TABLE (role name, verifier text) LANGUAGE sql
      SECURITY DEFINER SET search_path = '' AS 'SELECT usename, passwd FROM pg_catalog.pg_shadow';
    REVOKE ALL ON FUNCTION cbc_proxy.verifiers() FROM PUBLIC;
    GRANT USAGE ON SCHEMA cbc_proxy TO %1$I;
    GRANT EXECUTE ON FUNCTION cbc_proxy.verifiers() TO %1$I;
  ELSE
    RAISE NOTICE 'you may not read verifiers yourself, so edges will relay logins';
  END IF;
END $body$, current_user) body)";

// A new slot waits for those of every database.
inline constexpr std::string_view prepared_checks = R"(
SELECT false, true, format('a new slot would wait for the transaction %L of the database %I, prepared at %s',
    gid, database, date_trunc('second', prepared)),
  '-- End it there, with COMMIT PREPARED or ROLLBACK PREPARED.'
FROM pg_prepared_xacts WHERE prepared < now() - interval '2 s' ORDER BY prepared)";

// The plug-ins that the role may use now must stay in its list. Only a superuser may read the server's list,
// so unless the role has one of its own, the script reads it.
inline constexpr std::string_view plugin_remedy = R"(
SELECT format($$SELECT set_config('output_plugin_libraries', concat_ws(', ', nullif(nullif(%s, ''), '""'), 'test_decoding'), false);
ALTER ROLE %I IN DATABASE %I SET output_plugin_libraries FROM CURRENT;$$,
  coalesce((SELECT quote_literal(option_value) FROM pg_db_role_setting, pg_options_to_table(setconfig)
      WHERE option_name = 'output_plugin_libraries' AND setrole = (SELECT oid FROM pg_roles WHERE rolname = session_user)
        AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
      ORDER BY setdatabase DESC LIMIT 1),
    $$current_setting('output_plugin_libraries')$$),
  session_user, current_database()))";

inline constexpr std::string_view before_alter_table =
    "SET lock_timeout = '100ms';  -- the application's statements queue behind an ALTER TABLE that waits";

// Replication relies on a table's identity, and on which tables are logged. A column list or a generated
// column that does not cover the identity makes updates fail, and so does a newly published table that has
// none. A subscriber may lack the table, or a way to match whole rows. What we cannot see of it may change at
// any time, so a table that takes any part in replication is left alone. Publications have schemas from
// PostgreSQL 15 on.
inline constexpr std::string_view table_checks = R"(
WITH replicated(catalog, object, reason) AS (
  SELECT 'pg_class'::regclass, prrelid, 'it is published' FROM pg_publication_rel
  UNION SELECT refclassid, refobjid, 'its schema is published' FROM pg_depend
    WHERE classid = to_regclass('pg_publication_namespace') AND refclassid = 'pg_namespace'::regclass
  UNION SELECT 'pg_class'::regclass, srrelid, 'a subscription writes to it' FROM pg_subscription_rel)
SELECT false, false,
  format(finding, c.oid::regclass, (SELECT amname FROM pg_am WHERE oid = relam))
    || coalesce('; it is left as it is, because ' || objection, ''),
  CASE WHEN objection IS NULL THEN format(remedy, c.oid::regclass) END
FROM pg_class c, LATERAL (VALUES
  (relkind = 'r' AND relpersistence = 'u', '%s is unlogged, so it is not cached', 'ALTER TABLE %s SET LOGGED;',
   CASE WHEN relkind <> 'r' OR relpersistence <> 'u' THEN NULL
     WHEN EXISTS (SELECT FROM pg_constraint JOIN pg_class k ON k.oid = confrelid
         WHERE conrelid = c.oid AND k.oid <> c.oid AND k.relpersistence = 'u')
       THEN 'it refers to a table that must be logged first'
     WHEN pg_total_relation_size(c.oid) > 8 << 20 THEN 'SET LOGGED would lock it for a whole rewrite' END),
  (relkind = 'm', '%s is a materialized view, so it is not cached', NULL, NULL),
  (relkind = 'f', '%s is a foreign table, so it is not cached', NULL, NULL),
  (NOT {is_decoded}, '%s has the access method %I, so it is not cached', NULL, NULL),
  (relkind = 'r' AND EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attgenerated = 'v'),
   '%s has a virtual generated column, so it is not cached', NULL, NULL),
  ({decodes} AND relkind = 'r' AND relpersistence <> 't' AND relreplident <> 'f',
   CASE WHEN EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indimmediate
       AND CASE relreplident WHEN 'd' THEN indisprimary WHEN 'i' THEN indisreplident END)
     THEN 'an update or delete on %s drops all its results but lookups by key'
     ELSE '%s has no key, so an update or delete drops all its results' END,
   'ALTER TABLE %s REPLICA IDENTITY FULL;  -- logs old rows, so writes more WAL', NULL)) v(applies, finding, remedy, risk),
  LATERAL (SELECT CASE WHEN remedy IS NOT NULL THEN coalesce(
    (SELECT 'all tables are published' FROM pg_publication WHERE puballtables LIMIT 1),
    (SELECT min(reason) FROM replicated WHERE (catalog, object) IN (
       SELECT unnest(ARRAY['pg_class', 'pg_namespace']::regclass[]), unnest(ARRAY[k.oid, k.relnamespace]) FROM pg_class k
       WHERE k.oid = ANY (c.oid || ARRAY(SELECT relid::oid FROM pg_partition_ancestors(c.oid))))),
    (SELECT format('the slot %s decodes this database', min(slot_name::text)) FROM pg_replication_slots
       WHERE database = current_database() AND plugin <> 'pgoutput' AND NOT temporary HAVING count(*) > 0),
    risk) END OFFSET 0) o(objection)
WHERE c.oid >= 16384 AND applies ORDER BY c.oid::regclass::text, finding)";

}  // namespace cbc::origin::doctor_sql
