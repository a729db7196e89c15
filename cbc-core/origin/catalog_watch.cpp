#include "cbc-core/origin/catalog_watch.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

namespace cbc::origin {
namespace {

using cache::Doubt;

constexpr std::string_view watched_objects_sql = R"(
SELECT (SELECT string_agg(quote_literal(oid), ',') FROM pg_class
    WHERE oid >= 16384 AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S', 'c') AND relpersistence <> 't'),
  ARRAY(SELECT oid FROM pg_type WHERE oid >= 16384 AND typrelid = 0 AND typarray <> 0
    AND NOT pg_is_other_temp_schema(typnamespace)),
  EXISTS (SELECT FROM pg_prepared_statements WHERE name = 'watch'))";

// The constant 'now' changes whenever the statement is analysed again. That follows any change to a schema,
// to an operator, or to a relation that it names as a regclass, which takes no lock.
constexpr std::string_view watch_sql = R"(PREPARE watch AS SELECT current_setting('track_counts') = 'on',
  concat_ws('/', CASE WHEN true THEN 'now'::timestamptz::text ELSE ARRAY[{}]::regclass[]::text END,
    pg_conf_load_time(), (SELECT xmin FROM pg_database WHERE datname = current_database()), {}), {})";

constexpr std::size_t counts_scans = 0, versions = 1, first_look_up = 2;

// Some rows are compared by their versions: those that no look-up covers, and rights, because a commit turns
// visible a moment before the backends are told of it. The statement runs for nearly every commit, so it has
// only those that `if_any` finds a use for. The first such use shows in another way.
struct ComparedRows {
  std::string_view from;
  std::string_view if_any = from;
};

constexpr std::array<ComparedRows, 10> compared_rows{{
    {"pg_auth_members", "pg_roles"},
    {"pg_policy", "pg_class WHERE relrowsecurity"},
    {"pg_inherits", "pg_class WHERE relhassubclass"},
    {"pg_enum", "pg_type WHERE typtype = 'e'"},
    {"pg_type WHERE oid = ANY ('{}'::oid[])"},
    {"pg_cast WHERE oid >= 16384"},
    {"pg_collation WHERE oid >= 16384"},
    {"pg_ts_config WHERE oid >= 16384"},
    {"pg_ts_config_map WHERE mapcfg >= 16384", "pg_ts_config WHERE oid >= 16384"},
    {"pg_ts_dict WHERE oid >= 16384"},
}};

// A LookUp is an expression, and the index whose use by it is counted. It takes three columns: the count, the
// value, and the count again.
struct LookUp {
  // It comes from this backend's caches unless they were invalidated. Nothing else here looks up its key, and
  // any change to a function or a membership drops all cached lists of them.
  bool is_cached() const { return doubt == Doubt::none; }

  std::string_view index;
  std::string_view expression;
  // Otherwise it passes the entries at the end of the index, also those of objects that have been dropped
  // again. This follows if their number changes.
  Doubt doubt = Doubt::none;
};

constexpr std::array<LookUp, 8> look_ups{{
    {"pg_authid_rolname_index",
     "(SELECT sum(hashint8(to_regrole(quote_ident(rolname))::int8 * 8 + rolsuper::int * 4 "
     "+ rolbypassrls::int * 2 + rolinherit::int)) FROM pg_roles)"},
    {"pg_auth_members_member_role_index", "pg_has_role(1::oid, 2::oid, 'MEMBER')"},
    {"pg_proc_proname_args_nsp_index", "to_regproc('cbc_proxy_watch')"},
    {"pg_class_oid_index", "(SELECT oid FROM pg_class WHERE relpersistence <> 't' ORDER BY oid DESC LIMIT 1)",
     Doubt::names},
    {"pg_type_oid_index",
     "(SELECT oid FROM pg_type WHERE NOT pg_is_other_temp_schema(typnamespace) ORDER BY oid DESC LIMIT 1)",
     Doubt::names},
    {"pg_collation_oid_index", "(SELECT oid FROM pg_collation ORDER BY oid DESC LIMIT 1)", Doubt::names},
    {"pg_ts_config_oid_index", "(SELECT oid FROM pg_ts_config ORDER BY oid DESC LIMIT 1)", Doubt::names},
    {"pg_cast_oid_index", "(SELECT oid FROM pg_cast ORDER BY oid DESC LIMIT 1)", Doubt::results},
}};

constexpr std::size_t role_look_up = 0, membership_look_up = 1;

std::uint64_t count_of(std::size_t look_up, const pq::Rows& result) {
  return result[0].number(first_look_up + 3 * look_up + 2) - result[0].number(first_look_up + 3 * look_up);
}

std::string columns_of(const LookUp& look_up) {
  return fmt::format("pg_stat_get_xact_{0}('{1}'::regclass), {2}, pg_stat_get_xact_{0}('{1}'::regclass)",
                     look_up.is_cached() ? "numscans" : "tuples_returned", look_up.index, look_up.expression);
}

}  // namespace

CatalogWatch::CatalogWatch(BlockingConnection& database) : database_{database} {
  database_.query("PREPARE watch_schemas AS SELECT 'now'::timestamptz");
  restart();
}

Doubt CatalogWatch::restart() {
  const pq::Rows watched = database_.query(watched_objects_sql);
  const pq::Row objects = watched[0];
  const auto filled = [&](std::string_view text) { return fmt::format(fmt::runtime(text), objects.text(1)); };
  std::vector<std::string> tests, sums, columns;
  tests.reserve(compared_rows.size());
  for (const ComparedRows& rows : compared_rows)
    tests.push_back(fmt::format("EXISTS (SELECT FROM {})", filled(rows.if_any)));
  const pq::Rows uses = database_.query(fmt::format("SELECT {}", fmt::join(tests, ", ")));
  for (std::size_t i = 0; i < compared_rows.size(); ++i) {
    if (uses[0].flag(i))
      sums.push_back("(SELECT sum(hashtext(xmin::text)) FROM " + filled(compared_rows[i].from) + ")");
  }
  columns.reserve(look_ups.size());
  for (const LookUp& look_up : look_ups) columns.push_back(columns_of(look_up));
  database_.query((objects.flag(2) ? "DEALLOCATE watch; " : "") +
                  fmt::format(watch_sql, objects.text(0), fmt::join(sums, ", "), fmt::join(columns, ", ")));
  last_ = read();
  has_unwatched_objects_ = false;
  return doubt_after_a_change();
}

// Only roles and schemas decide a session's settings. A statement that names no relation tells of the latter.
Doubt CatalogWatch::doubt_after_a_change() {
  const std::string analysed_at = database_.query("EXECUTE watch_schemas")[0].text(0);
  const bool has_new_schemas = std::exchange(schemas_analysed_at_, analysed_at) != analysed_at;
  const bool has_new_roles = count_of(role_look_up, last_) + count_of(membership_look_up, last_) > 0;
  return has_new_schemas || has_new_roles ? Doubt::settings : Doubt::results;
}

CatalogWatch::Finding CatalogWatch::look() {
  const pq::Rows before = std::exchange(last_, read());
  Finding finding{std::exchange(has_unwatched_objects_, false) ||
                  before[0].text(versions) != last_[0].text(versions)};
  for (std::size_t i = 0; i < look_ups.size(); ++i) {
    const std::size_t value = first_look_up + 3 * i + 1;
    finding.may_have_changed |= before[0].text(value) != last_[0].text(value);
    finding.concerns_roles_or_functions |= look_ups[i].is_cached() && count_of(i, last_) > 0;
    if (count_of(i, before) != count_of(i, last_)) finding.doubt = std::max(finding.doubt, look_ups[i].doubt);
  }
  finding.may_have_changed |= finding.concerns_roles_or_functions;
  if (finding.may_have_changed) finding.doubt = doubt_after_a_change();
  return finding;
}

pq::Rows CatalogWatch::read() {
  pq::Rows result = database_.query("EXECUTE watch");
  if (result[0].flag(counts_scans)) return result;
  throw DatabaseError{"track_counts is off, so that a change to the catalog could go unnoticed; turn it on"};
}

}  // namespace cbc::origin
