#include "cbc-core/origin/catalog_watch.hpp"

#include <fmt/format.h>

#include <utility>

namespace cbc::origin {
namespace {

constexpr std::string_view watched_objects_sql = R"(
SELECT ARRAY(SELECT oid FROM pg_class
    WHERE oid >= 16384 AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S', 'c') AND relpersistence <> 't'),
  ARRAY(SELECT oid FROM pg_type WHERE oid >= 16384 AND typrelid = 0 AND typarray <> 0
    AND NOT pg_is_other_temp_schema(typnamespace)),
  EXISTS (SELECT FROM pg_prepared_statements WHERE name = 'watch'))";

// The columns, in the order of Column:
// - The constant 'now' changes whenever the statement is analysed again. That follows any change to a
//   relation that it names as a regclass, which takes no lock, and to any schema or operator.
// - The versions of what is cheap to read. Rights are among them because a commit turns visible a moment
//   before the backends are told of it.
// - The scans of three look-ups. Any change to a function or a membership drops all cached lists of them.
// - The entries at the end of an index, which include those of objects that have been dropped again.
constexpr std::string_view watch_sql = R"(PREPARE watch AS SELECT
  CASE WHEN true THEN 'now'::timestamptz::text ELSE ARRAY[{relations}]::regclass[]::text END,
  concat(pg_conf_load_time(), '/',
    (SELECT xmin FROM pg_database WHERE datname = current_database()), '/',
    (SELECT sum(hashint8(oid::int8 * 8 + rolsuper::int * 4 + rolbypassrls::int * 2 + rolinherit::int))
       FROM pg_roles), '/',
    (SELECT {version} FROM pg_auth_members), '/',
    (SELECT {version} FROM pg_policy), '/',
    (SELECT {version} FROM pg_inherits), '/',
    (SELECT {version} FROM pg_enum), '/',
    (SELECT {version} FROM pg_type WHERE oid = ANY ('{types}'::oid[])), '/',
    (SELECT {version} FROM pg_collation WHERE oid >= 16384), '/',
    (SELECT {version} FROM pg_ts_config_map WHERE mapcfg >= 16384), '/',
    (SELECT {version} FROM pg_ts_config WHERE oid >= 16384), '/',
    (SELECT {version} FROM pg_ts_dict WHERE oid >= 16384), '/',
    (SELECT {version} FROM pg_cast WHERE oid >= 16384), '/', {newest_relation}, '/', {newest_type}, '/',
    {cast_entries}),
  {role_scans} + {membership_scans} + {function_scans},
  {relation_entries} + {type_entries} + {collation_entries} + {configuration_entries},
  current_setting('track_counts') = 'on')";

enum Column : std::size_t { analysed_at, versions, scans, newest_entries, counts_scans };

// By how much evaluating `expression` raises a counter of this backend.
std::string counted(std::string_view counter, std::string_view index, std::string_view expression) {
  return fmt::format("(-{0}('{1}'::regclass) + 0 * num_nulls({2}) + {0}('{1}'::regclass))", counter, index,
                     expression);
}

std::string scans_of(std::string_view index, std::string_view look_up) {
  return counted("pg_stat_get_xact_numscans", index, look_up);
}

std::string newest_of(std::string_view catalog, std::string_view condition = "true") {
  return fmt::format("(SELECT oid FROM {} WHERE {} ORDER BY oid DESC LIMIT 1)", catalog, condition);
}

std::string entries_of(std::string_view catalog, std::string_view condition = "true") {
  return counted("pg_stat_get_xact_tuples_returned", fmt::format("{}_oid_index", catalog),
                 newest_of(catalog, condition));
}

// A regclass counts as a dependency only as a constant of its own.
std::string as_constants(std::string_view oid_array) {
  std::string constants;
  for (const char letter : oid_array.substr(1, oid_array.size() - 2))
    letter == ',' ? constants.append("','") : constants.append(1, letter);
  return constants.empty() ? "" : "'" + constants + "'";
}

std::string watch_statement(std::string_view relations, std::string_view types) {
  constexpr std::string_view lasting_relation = "relpersistence <> 't'";
  constexpr std::string_view lasting_type = "NOT pg_is_other_temp_schema(typnamespace)";
  // Nothing else in this backend looks up these keys, and so nothing can have read them again before.
  return fmt::format(
      watch_sql, fmt::arg("relations", as_constants(relations)), fmt::arg("types", types),
      fmt::arg("version", "sum(hashtext(xmin::text))"),
      fmt::arg("newest_relation", newest_of("pg_class", lasting_relation)),
      fmt::arg("newest_type", newest_of("pg_type", lasting_type)),
      fmt::arg("cast_entries", entries_of("pg_cast")),
      fmt::arg("role_scans", scans_of("pg_authid_rolname_index",
                                      "(SELECT count(to_regrole(quote_ident(rolname))) FROM pg_roles)")),
      fmt::arg("membership_scans",
               scans_of("pg_auth_members_member_role_index", "pg_has_role(1::oid, 2::oid, 'MEMBER')")),
      fmt::arg("function_scans", scans_of("pg_proc_proname_args_nsp_index", "to_regproc('cbc_proxy_watch')")),
      fmt::arg("relation_entries", entries_of("pg_class", lasting_relation)),
      fmt::arg("type_entries", entries_of("pg_type", lasting_type)),
      fmt::arg("collation_entries", entries_of("pg_collation")),
      fmt::arg("configuration_entries", entries_of("pg_ts_config")));
}

}  // namespace

void CatalogWatch::restart() {
  const Record objects = database_.query(std::string{watched_objects_sql}).at(0);
  database_.query((objects.flag(2) ? "DEALLOCATE watch; " : "") +
                  watch_statement(objects.text[0], objects.text[1]));
  last_ = read();
}

CatalogWatch::Finding CatalogWatch::look() {
  const Record before = std::exchange(last_, read());
  const auto differs = [&](Column column) { return before.text[column] != last_.text[column]; };
  saw_roles_or_functions_ = last_.number(scans) > 0;
  if (saw_roles_or_functions_ || differs(analysed_at) || differs(versions)) return {true, cache::Doubt::all};
  return {false, differs(newest_entries) ? cache::Doubt::names : cache::Doubt::none};
}

Record CatalogWatch::read() {
  Record record = database_.query("EXECUTE watch").at(0);
  if (record.flag(counts_scans)) return record;
  throw DatabaseError{"track_counts is off, so that a change to the catalog could go unnoticed; turn it on"};
}

}  // namespace cbc::origin
