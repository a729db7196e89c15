#pragma once

#include <string_view>

// The queries that read the catalog. Any role may run them. OIDs below 16384 are PostgreSQL's own, and
// hazards are the numbers of sql::Hazard. {names} in braces are filled in from the fragments.
namespace cbc::origin::catalog_sql {

// Every change to a catalog row gives it a new xmin, except the statistics that VACUUM updates in place.
inline constexpr std::string_view version = "sum(hashtextextended(x.xmin::text, 0))";

inline constexpr std::string_view lasting_schemas =
    "(SELECT oid FROM pg_namespace WHERE nspname !~ '^pg_(toast_)?temp_')";

inline constexpr std::string_view is_relation =
    "c.relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND c.relpersistence <> 't'";

// An extension's own storage may write nothing that logical decoding can read.
inline constexpr std::string_view is_decoded =
    "(c.relkind <> 'r' OR c.relam IN (SELECT oid FROM pg_am WHERE amhandler = "
    "'heap_tableam_handler'::regproc))";

inline constexpr std::string_view relation_signature = R"(concat(c.xmin, '/',
  (SELECT {version} FROM pg_attribute x WHERE attrelid = c.oid AND attnum > 0), '/',
  (SELECT {version} FROM pg_index x WHERE indrelid = c.oid), '/',
  (SELECT {version} FROM pg_constraint x WHERE conrelid = c.oid), '/',
  (SELECT {version} FROM pg_attrdef x WHERE adrelid = c.oid), '/',
  (SELECT {version} FROM pg_trigger x WHERE tgrelid = c.oid), '/',
  (SELECT {version} FROM pg_rewrite x WHERE ev_class = c.oid), '/',
  (SELECT {version} FROM pg_policy x WHERE polrelid = c.oid), '/',
  (SELECT {version} FROM pg_inherits x WHERE inhparent = c.oid
     AND (SELECT relpersistence <> 't' FROM pg_class WHERE oid = inhrelid))))";

// A function is trusted to be what it declares only if it is compiled: others may read tables regardless.
inline constexpr std::string_view function_hazard = R"(CASE
  WHEN p.oid < 16384 THEN 0
  WHEN p.prolang NOT IN (SELECT oid FROM pg_language WHERE lanname IN ('c', 'internal')) THEN 3
  ELSE CASE p.provolatile WHEN 'i' THEN 0 WHEN 's' THEN 1 ELSE 3 END END)";

// An operator or aggregate of the user's may be made of a built-in function, whose name the edge never sees.
inline constexpr std::string_view hazard_of_part =
    "CASE WHEN p.oid >= 16384 OR p.provolatile = 'i' THEN 0 WHEN p.provolatile = 's' THEN 1 ELSE 3 END";

// pg_depend has no rows for built-in functions. This pattern finds, in a stored expression, the call of one
// that may change the session.
inline constexpr std::string_view acting_call = R"((
  SELECT ':(op)?funcid (' || string_agg(oid::text, '|') || ') ' FROM pg_proc WHERE oid < 16384 AND provolatile = 'v'
    AND proname !~ '^(nextval|currval|lastval|setval|clock_timestamp|timeofday|timezone|random|gen_random_uuid|uuidv)'))";

inline constexpr std::string_view comparisons = "('=', '<>', '<', '>', '<=', '>=')";

inline constexpr std::string_view type_catalogs =
    "('pg_type'::regclass, 'pg_range'::regclass, 'pg_enum'::regclass, 'pg_namespace'::regclass)";

// One signature for everything but relations, one for them, and one for the catalogs of types. Those also
// list temporary types, and the count of inserts tells in the end of one that has come and gone. Rows that
// initdb made have an xmin of 1.
inline constexpr std::string_view signatures = R"(
SELECT md5(concat(pg_conf_load_time(), '/',
    (SELECT sum(hashtextextended(x::text, 0)) FROM pg_roles x), '/',
    (SELECT {version} FROM pg_auth_members x), '/',
    (SELECT {version} FROM pg_database x WHERE datname = current_database()), '/',
    (SELECT {version} FROM pg_db_role_setting x
       WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))), '/',
    (SELECT {version} FROM pg_namespace x WHERE oid IN {lasting_schemas}), '/',
    (SELECT {version} FROM pg_proc x WHERE NOT xmin = '1' AND pronamespace IN {lasting_schemas}), '/',
    (SELECT {version} FROM pg_type x WHERE oid >= 16384 AND typrelid = 0 AND typnamespace IN {lasting_schemas}
       AND NOT EXISTS (SELECT FROM pg_type e WHERE e.oid = x.typelem AND e.typrelid <> 0)), '/',
    (SELECT {version} FROM pg_class x WHERE relkind = 'c' AND relpersistence <> 't'), '/',
    (SELECT {version} FROM pg_attribute x WHERE attrelid = ANY (ARRAY(SELECT oid FROM pg_class WHERE relkind = 'c'))),
    '/', (SELECT {version} FROM pg_constraint x WHERE contypid >= 16384), '/',
    (SELECT {version} FROM pg_operator x WHERE oid >= 16384), '/',
    (SELECT {version} FROM pg_amop x WHERE oid >= 16384), '/',
    (SELECT {version} FROM pg_collation x WHERE oid >= 16384), '/',
    (SELECT {version} FROM pg_cast x), '/',
    (SELECT {version} FROM pg_enum x), '/',
    (SELECT {version} FROM pg_ts_config x), '/',
    (SELECT {version} FROM pg_ts_config_map x), '/',
    (SELECT {version} FROM pg_ts_dict x))),
  (SELECT sum(hashtextextended({relation_signature}, c.oid::int8)) FROM pg_class c
     WHERE c.oid >= 16384 AND {is_relation}),
  concat((SELECT {version} FROM pg_type x), '/', (SELECT {version} FROM pg_namespace x), '/',
    (SELECT {version} FROM pg_enum x), '/', (SELECT {version} FROM pg_class x WHERE oid IN {type_catalogs}), '/',
    pg_stat_get_tuples_inserted('pg_type'::regclass)))";

// `held` is the hazard of merely holding a value of the type, and spreads to whatever contains it. `named`
// adds the hazard of casting to it.
inline constexpr std::string_view types = R"(
WITH RECURSIVE code AS (SELECT p.oid, {function_hazard} AS hazard FROM pg_proc p WHERE p.oid >= 16384),
seeds(type, hazard) AS (
  SELECT oid, 1 FROM pg_type WHERE oid < 16384 AND (typname IN ('timetz', 'aclitem')
    OR typname LIKE 'reg%' AND typname <> 'regconfig')
  UNION SELECT reltype, 1 FROM pg_class WHERE relkind <> 'c' AND reltype <> 0
  UNION SELECT side, hazard FROM pg_cast JOIN code ON code.oid = castfunc,
    unnest(ARRAY[castsource, casttarget]) side WHERE side >= 16384
  UNION SELECT side, hazard FROM pg_operator JOIN code ON code.oid = oprcode,
    unnest(ARRAY[oprleft, oprright]) side WHERE side >= 16384 AND oprname IN {comparisons}
  UNION SELECT contypid, hazard FROM pg_constraint k
    JOIN pg_depend ON classid = 'pg_constraint'::regclass AND objid = k.oid AND refclassid = 'pg_proc'::regclass
    JOIN code ON code.oid = refobjid WHERE contypid <> 0
  UNION SELECT contypid, 3 FROM pg_constraint WHERE contypid >= 16384 AND conbin::text ~ {acting_call}
  UNION SELECT oid, 3 FROM pg_type WHERE typdefaultbin::text ~ {acting_call}),
parts(whole, part) AS MATERIALIZED (
  SELECT oid, greatest(typelem, typbasetype) FROM pg_type WHERE typelem <> 0 OR typbasetype <> 0
  UNION ALL SELECT reltype, atttypid FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
    WHERE c.oid >= 16384 AND reltype <> 0 AND attnum > 0
  UNION ALL SELECT unnest(ARRAY[rngtypid, rngmultitypid]), rngsubtype FROM pg_range),
spread(type, hazard) AS (
  SELECT type, hazard FROM seeds WHERE hazard > 0
  UNION SELECT whole, hazard FROM spread JOIN parts ON part = type)
SELECT t.oid, typname, held,
  greatest(held, (SELECT 1 FROM pg_constraint WHERE contypid = t.oid LIMIT 1),
    (SELECT max(hazard) FROM pg_cast JOIN code ON code.oid = castfunc
       WHERE casttarget = t.oid AND castsource < 16384)) AS named,
  typcategory IN ('D', 'R', 'C', 'A') OR typtype = 'd' AS may_read_clock,
  typcategory = 'D' AS is_temporal,
  EXISTS (SELECT FROM pg_class WHERE relkind <> 'c' AND oid = greatest(t.typrelid,
    (SELECT e.typrelid FROM pg_type e WHERE e.oid = t.typelem))) AS is_row_type
FROM pg_type t LEFT JOIN (SELECT type, max(hazard) AS held FROM spread GROUP BY 1) h ON h.type = t.oid
WHERE typnamespace IN {lasting_schemas})";

// A body is given only if it is read with the caller's own search path and privileges.
inline constexpr std::string_view functions = R"(
SELECT DISTINCT proname, pronargs - pronargdefaults, CASE WHEN provariadic <> 0 THEN 1000 ELSE pronargs END,
  f.oid < 16384 AS built_in, provolatile,
  (SELECT max(greatest({function_hazard}, {hazard_of_part})) FROM pg_proc p WHERE p.oid IN (f.oid, aggtransfn, aggfinalfn, aggcombinefn,
     aggmtransfn, aggminvtransfn, aggmfinalfn)) AS hazard,
  (SELECT typtype IN ('c', 'p', 'd') FROM pg_type WHERE oid = proargtypes[0]) AS takes_row,
  CASE WHEN shows_body THEN prosrc END AS body,
  CASE WHEN f.oid >= 16384 THEN pg_get_expr(proargdefaults, 0) END AS defaults,
  CASE WHEN f.oid >= 16384 THEN array_to_string(coalesce(proallargtypes, proargtypes::oid[]) || prorettype, ' ')
    ELSE (SELECT min(t.oid)::text FROM pg_type t WHERE t.oid = ANY (proargtypes::oid[] || prorettype)
      AND typname LIKE 'reg%' AND typname <> 'regconfig') END AS types,
  (SELECT nspname FROM pg_namespace WHERE oid = pronamespace AND f.oid >= 16384),
  CASE WHEN shows_body AND prosqlbody IS NOT NULL THEN f.oid END AS standard_body,
  CASE WHEN shows_body THEN array_to_string(proargnames, chr(1)) END AS parameter_names,
  CASE WHEN shows_body THEN (SELECT string_agg(name, chr(1)) FROM pg_type t
    JOIN unnest(proargnames, coalesce(proallargtypes, proargtypes::oid[])) a(name, type) ON t.oid = type
    WHERE typtype = 'c') END AS row_parameters,
  array_to_string(ARRAY(SELECT name FROM unnest(proargnames, proargmodes) a(name, mode) WHERE mode IN ('o', 'b', 't')
    UNION ALL SELECT attname FROM pg_attribute WHERE attnum > 0 AND NOT attisdropped
      AND attrelid = (SELECT typrelid FROM pg_type WHERE oid = prorettype)), chr(1)) AS result_columns
FROM pg_proc f JOIN pg_language l ON l.oid = prolang LEFT JOIN pg_aggregate ON aggfnoid = f.oid,
  LATERAL (SELECT f.oid >= 16384 AND lanname = 'sql' AND proconfig IS NULL AND NOT prosecdef) s(shows_body)
WHERE prokind <> 'p' AND pronamespace IN {lasting_schemas})";

// Comparisons also hide in IN, CASE, ORDER BY and joins, so their hazard goes with their operands' types.
inline constexpr std::string_view operators = R"(
SELECT oprname, max(greatest({function_hazard}, {hazard_of_part}))
FROM pg_operator o JOIN pg_proc p ON p.oid = oprcode
WHERE o.oid >= 16384 AND oprname NOT IN {comparisons} GROUP BY 1)";

inline constexpr std::string_view operator_names = "SELECT DISTINCT oprname FROM pg_operator";

// A table's row type counts if a function or a column has it.
inline constexpr std::string_view field_names = R"(
SELECT DISTINCT attname FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
WHERE c.oid >= 16384 AND attnum > 0 AND NOT attisdropped AND (relkind = 'c' OR reltype IN (
  SELECT refobjid FROM pg_depend WHERE refclassid = 'pg_type'::regclass AND deptype = 'n')))";

inline constexpr std::string_view keywords =
    "SELECT word, catcode = 'C' FROM pg_get_keywords() WHERE catcode <> 'U'";

// All that is asked of a version that we do not know.
inline constexpr std::string_view server =
    "SELECT current_database(), {server_identity}, current_setting('server_version_num')::int / 10000";

inline constexpr std::string_view database = R"(
SELECT greatest(
    (SELECT max({function_hazard}) FROM pg_cast JOIN pg_proc p ON p.oid = castfunc
       WHERE castcontext <> 'e' AND greatest(castsource, casttarget) < 16384),
    (SELECT max({function_hazard}) FROM pg_operator JOIN pg_proc p ON p.oid = oprcode
       WHERE oprname IN {comparisons} AND greatest(oprleft, oprright) < 16384)),
  NOT EXISTS (SELECT FROM pg_operator WHERE oid >= 16384 AND oprname = '=' AND greatest(oprleft, oprright) < 16384),
  NOT EXISTS (SELECT FROM pg_operator WHERE oid >= 16384 AND oprname IN {comparisons} AND least(oprleft, oprright) < 16384)
    AND NOT EXISTS (SELECT FROM pg_cast WHERE oid >= 16384 AND castsource < 16384
      AND (casttarget < 16384 OR castcontext = 'i'))
    AND NOT EXISTS (SELECT FROM pg_proc WHERE oid < 16384 AND proacl IS NOT NULL AND provolatile = 'i'),
  getdatabaseencoding())";

// Through JSON, because the columns' names differ from one version of PostgreSQL to the next.
inline constexpr std::string_view collations = R"(
SELECT oid, CASE WHEN collisdeterministic AND j ->> 'collicurules' IS NULL THEN collprovider::text END,
  collcollate::text, collctype::text, coalesce(j ->> 'colllocale', j ->> 'colliculocale', collcollate::text), collversion
FROM pg_collation l, to_jsonb(l) j WHERE collprovider <> 'd' AND oid IN (SELECT attcollation FROM pg_attribute)
UNION ALL
SELECT (SELECT oid FROM pg_collation WHERE collprovider = 'd' LIMIT 1),
  CASE WHEN j ->> 'daticurules' IS NULL THEN coalesce(j ->> 'datlocprovider', 'c') END,
  datcollate::text, datctype::text, coalesce(j ->> 'datlocale', j ->> 'daticulocale'), j ->> 'datcollversion'
FROM pg_database d, to_jsonb(d) j WHERE datname = current_database())";

// One row for each column of an index.
inline constexpr std::string_view indexes = R"(
SELECT indrelid, indexrelid, indkey[n], indoption[n] & 1 <> 0, indoption[n] & 2 <> 0,
  (SELECT opcname IN ('text_pattern_ops', 'varchar_pattern_ops') FROM pg_opclass WHERE oid = indclass[n]),
  indimmediate AND CASE relreplident WHEN 'i' THEN indisreplident WHEN 'n' THEN false ELSE indisprimary END,
  indimmediate AND indisunique AND 16384 > ALL (indclass::oid[])
FROM pg_index JOIN pg_class c ON c.oid = indrelid, generate_series(0, indnkeyatts - 1) n
WHERE c.oid >= 16384 AND {is_relation} AND indisvalid AND indexprs IS NULL AND indpred IS NULL
  AND (SELECT amname FROM pg_am JOIN pg_class i ON relam = pg_am.oid WHERE i.oid = indexrelid) = 'btree'
ORDER BY 1, 2, n)";

// The numbers at the end are those of nextval(), currval(), setval() and lastval().
inline constexpr std::string_view relations = R"(
WITH coded AS MATERIALIZED (
  SELECT classid, objid FROM pg_depend
    LEFT JOIN pg_operator o ON refclassid = 'pg_operator'::regclass AND o.oid = refobjid
    JOIN pg_proc p ON p.oid = CASE WHEN refclassid = 'pg_proc'::regclass THEN refobjid ELSE oprcode::oid END
  WHERE refobjid >= 16384 AND p.prolang NOT IN (SELECT oid FROM pg_language WHERE lanname IN ('c', 'internal'))
  UNION ALL SELECT tableoid, oid FROM pg_attrdef WHERE adbin::text ~ {acting_call}
  UNION ALL SELECT tableoid, oid FROM pg_constraint WHERE conbin::text ~ {acting_call}
  UNION ALL SELECT tableoid, oid FROM pg_trigger WHERE tgqual::text ~ {acting_call})
SELECT c.oid, nspname, relname, reltype,
  c.oid >= 16384 AND relkind = 'v' AS is_view,
  c.oid IN {type_catalogs} OR
  c.oid >= 16384 AND relkind IN ('r', 'p') AND relpersistence = 'p' AND {is_decoded} AND NOT EXISTS (
    SELECT FROM pg_attribute WHERE attrelid = c.oid AND attgenerated = 'v') AS is_watched,
  relreplident = 'f',
  c.oid < 16384 OR relkind NOT IN ('r', 'p') OR EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid)
    OR c.oid IN (
      SELECT tgrelid FROM pg_trigger x JOIN coded ON classid = x.tableoid AND objid = x.oid
      UNION ALL SELECT adrelid FROM pg_attrdef x JOIN coded ON classid = x.tableoid AND objid = x.oid
      UNION ALL SELECT conrelid FROM pg_constraint x JOIN coded ON classid = x.tableoid AND objid = x.oid
      UNION ALL SELECT indrelid FROM pg_index JOIN coded ON classid = 'pg_class'::regclass AND objid = indexrelid
      UNION ALL SELECT objid FROM coded WHERE classid = 'pg_class'::regclass) AS writes_run_code,
  (SELECT string_agg(inhrelid::text, ' ' ORDER BY inhrelid) FROM pg_inherits JOIN pg_class k ON k.oid = inhrelid
     WHERE inhparent = c.oid AND k.relpersistence <> 't') AS children,
  referrers, relrowsecurity, CASE WHEN c.oid >= 16384 THEN {relation_signature} END,
  c.oid >= 16384 AND EXISTS (SELECT FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
    WHERE attrelid = c.oid AND (attidentity <> '' OR concat(adbin, typdefaultbin) ~ ':funcid (157[456]|1765|2559) '))
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  LEFT JOIN (SELECT confrelid, string_agg(conrelid::text, ' ' ORDER BY conrelid) AS referrers FROM pg_constraint
     WHERE confupdtype IN ('c', 'n', 'd') OR confdeltype IN ('c', 'n', 'd') GROUP BY 1) k ON confrelid = c.oid
WHERE {is_relation})";

inline constexpr std::string_view columns = R"(
SELECT attrelid, attname, atttypid, coalesce(collisdeterministic, true),
  EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary AND attnum = ANY (indkey[:indnkeyatts - 1])),
  EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indimmediate AND indisvalid
    AND attnum = ANY (indkey[:indnkeyatts - 1])
    AND CASE relreplident WHEN 'd' THEN indisprimary WHEN 'i' THEN indisreplident END),
  attnum, format_type(atttypid, atttypmod), attcollation, attgenerated <> ''
FROM pg_class c JOIN pg_attribute ON attrelid = c.oid LEFT JOIN pg_collation l ON l.oid = attcollation
WHERE c.oid >= 16384 AND {is_relation} AND attnum > 0 AND NOT attisdropped ORDER BY attrelid, attnum)";

// A transaction's share of the lock table, and a tenth of that table for a definition that needs more.
inline constexpr std::string_view lock_limits = R"(
SELECT share, greatest(share, share * current_setting('max_connections')::int8 / 10)
FROM CAST(current_setting('max_locks_per_transaction') AS int8) share)";

// For each function with a standard body, each view and each table with policies: the relations in its SQL.
inline constexpr std::string_view definition_locks = R"(
SELECT kind, owner, count(DISTINCT refobjid), min(name)
FROM (
  SELECT 'f' AS kind, oid AS owner, proname AS name, tableoid AS catalog, oid AS part FROM pg_proc
    WHERE oid >= 16384 AND prosqlbody IS NOT NULL AND prokind = 'f'
  UNION ALL SELECT 'v', c.oid, relname, x.tableoid, x.oid FROM pg_rewrite x JOIN pg_class c ON c.oid = ev_class
    WHERE c.oid >= 16384 AND relkind = 'v' AND relpersistence <> 't' AND ev_type = '1'
  UNION ALL SELECT 'p', c.oid, relname, x.tableoid, x.oid FROM pg_policy x JOIN pg_class c ON c.oid = polrelid
    WHERE relrowsecurity AND relpersistence <> 't' AND (polqual IS NOT NULL OR polwithcheck IS NOT NULL)) parts
  LEFT JOIN LATERAL unnest(ARRAY(SELECT refobjid FROM pg_depend
    WHERE classid = catalog AND objid = part AND refclassid = 'pg_class'::regclass)) refobjid ON true
GROUP BY 1, 2 ORDER BY 1, 2)";

// These three alone take locks on the application's tables. Each is given a list of OIDs.
inline constexpr std::string_view standard_bodies =
    "SELECT oid, pg_get_function_sqlbody(oid) FROM unnest(ARRAY[{}]::oid[]) oid";

inline constexpr std::string_view view_queries =
    "SELECT oid, pg_get_viewdef(oid) FROM unnest(ARRAY[{}]::oid[]) oid";

inline constexpr std::string_view policies = R"(
SELECT polrelid, 'SELECT ' || pg_get_expr(test, polrelid)
FROM pg_policy, LATERAL (VALUES (polqual), (polwithcheck)) tests(test)
WHERE polrelid = ANY (ARRAY[{}]::oid[]) AND test IS NOT NULL ORDER BY 1, 2)";

// For each function: its library, its name, a type that it reads, whether this role may have it validated,
// and the operators that call it.
inline constexpr std::string_view compiled_functions = R"(
SELECT probin, proname, p.oid, t.oid, has_function_privilege(p.oid, 'EXECUTE'), oprname
FROM pg_proc p LEFT JOIN pg_type t ON typinput = p.oid LEFT JOIN pg_operator ON oprcode = p.oid
WHERE p.oid >= 16384 AND prolang = (SELECT oid FROM pg_language WHERE lanname = 'c')
  AND (provolatile = 'i' OR t.oid IS NOT NULL OR prorettype = 'index_am_handler'::regtype))";

// This lists only the settings that every role may read, which is what an unprivileged one sees.
inline constexpr std::string_view dotted_settings = R"(
SELECT set_config('role', 'pg_database_owner', true) WHERE current_setting('is_superuser') = 'on';
SELECT name FROM pg_settings WHERE name ~ '[.]'
  AND (context = 'user' OR context = 'superuser' AND NOT pg_has_role('pg_read_all_settings', 'USAGE'))
ORDER BY 1)";

}  // namespace cbc::origin::catalog_sql
