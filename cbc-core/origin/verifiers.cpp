#include "cbc-core/origin/verifiers.hpp"

#include <fmt/format.h>

namespace cbc::origin {
namespace {

// Only the server can count a role's connections. A password that is about to expire is left to it as well,
// so that no edge needs its clock. Any other kind of verifier is as good as a password, and stays here.
constexpr std::string_view roles_sql = R"(
SELECT rolname, CASE WHEN verifier LIKE 'SCRAM-SHA-256$%' THEN verifier ELSE '' END AS verifier
FROM pg_roles JOIN ({}) v(name, verifier) ON name = rolname
WHERE rolcanlogin AND rolconnlimit < 0 AND has_database_privilege(oid, current_database(), 'CONNECT')
  AND (rolvaliduntil IS NULL OR rolvaliduntil > now() + interval '5 s'))";

constexpr std::string_view limits_sql = R"(
SELECT rolname, rolconnlimit::oid, datconnlimit::oid FROM pg_roles, pg_database
WHERE datname = current_database() AND rolcanlogin AND NOT rolsuper AND greatest(rolconnlimit, datconnlimit) >= 0)";

constexpr std::string_view digest_sql =
    "SELECT sha256(convert_to(string_agg(r::text, '' ORDER BY rolname), getdatabaseencoding())) FROM ({}) r";

}  // namespace

Verifiers::Verifiers(BlockingConnection& database) : database_{database} {
  database_.query(fmt::format("PREPARE verifier_source AS {}", verifier_source_sql));
}

std::string Verifiers::signature() {
  using Path = sql::LoginPath;
  const pq::Rows facts = database_.query("EXECUTE verifier_source");
  source_ = fmt::format(roles_sql, facts[0].text(0));
  path_ = facts[0].text(0).empty() ? Path::no_grant
          : facts[0].flag(1)       ? Path::login_trigger
          : facts[0].flag(2)       ? Path::limits
                                   : Path::at_edge;
  if (path_ == Path::at_edge) {
    const pq::Rows digest = database_.execute(fmt::format(digest_sql, source_), {});
    if (digest.status() == PGRES_TUPLES_OK) return digest[0].text(0);
    path_ = Path::no_grant;
  }
  return std::string{sql::name_of(path_)};
}

void Verifiers::add_to(sql::Globals& globals) {
  globals.login_path = path_;
  for (const pq::Row role : database_.query(limits_sql))
    globals.connection_limits[role.text(0)] = {role.number(1), role.number(2)};
  if (path_ != sql::LoginPath::at_edge) return;
  for (const pq::Row role : database_.execute(source_, {})) globals.verifiers[role.text(0)] = role.text(1);
}

}  // namespace cbc::origin
