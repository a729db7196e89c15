#include "cbc-core/origin/extension_settings.hpp"

#include <algorithm>
#include <set>

namespace cbc::origin {
namespace {

// For each function: its library, its name, a type that it reads, whether this role may have it validated,
// and the operators that call it.
constexpr std::string_view compiled_functions_sql = R"(
SELECT probin, proname, p.oid, t.oid, has_function_privilege(p.oid, 'EXECUTE'), oprname
FROM pg_proc p LEFT JOIN pg_type t ON typinput = p.oid LEFT JOIN pg_operator ON oprcode = p.oid
WHERE p.oid >= 16384 AND prolang = (SELECT oid FROM pg_language WHERE lanname = 'c')
  AND (provolatile = 'i' OR t.oid IS NOT NULL OR prorettype = 'index_am_handler'::regtype))";

// Only those that every role may read, which is what an unprivileged one sees.
constexpr std::string_view dotted_settings_sql = R"(
SELECT set_config('role', 'pg_database_owner', true) WHERE current_setting('is_superuser') = 'on';
SELECT name FROM pg_settings WHERE name ~ '[.]'
  AND (context = 'user' OR context = 'superuser' AND NOT pg_has_role('pg_read_all_settings', 'USAGE'))
ORDER BY 1)";

bool succeeds(const pq::Rows& result) { return result.status() == PGRES_TUPLES_OK; }

// Neither way runs the function. Reading a NULL of its type needs no privilege.
bool load_library_of(BlockingConnection& database, pq::Row function) {
  if (const auto type = static_cast<Oid>(function.number(3)))
    return succeeds(database.execute("SELECT $1 IS NULL", {{.type = type}}));
  return function.flag(4) &&
         succeeds(database.execute("SELECT fmgr_c_validator($1)", {{.value = function.text(2)}}));
}

}  // namespace

void add_extension_settings(BlockingConnection& database, sql::Globals& globals) {
  const pq::Rows functions = database.query(compiled_functions_sql);
  std::set<std::string> loaded;
  for (const pq::Row function : functions) {
    if (!loaded.contains(function.text(0)) && load_library_of(database, function))
      loaded.insert(function.text(0));
  }
  for (const pq::Row function : functions) {
    if (loaded.contains(function.text(0))) continue;
    for (sql::Function& overload : globals.functions[function.text(1)])
      overload.hazard = std::max(overload.hazard, sql::Hazard::varies);
    if (const auto found = globals.operators.find(function.text(5)); found != globals.operators.end())
      found->second = std::max(found->second, sql::Hazard::varies);
  }
  for (const pq::Row row : database.query(dotted_settings_sql))
    globals.extension_settings.push_back(row.text(0));
}

}  // namespace cbc::origin
