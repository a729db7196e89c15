#pragma once

#include "cbc-core/sql/catalog.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"

namespace cbc::origin {

// Verifiers reads the SCRAM verifiers of the roles whose logins an edge may check. They are sent in no
// statement, and so reach no log.
class Verifiers {
 public:
  explicit Verifiers(BlockingConnection& database);

  // It changes whenever add_to() would add something else.
  std::string signature();
  void add_to(sql::Globals& globals);

 private:
  BlockingConnection& database_;
  sql::LoginPath path_ = sql::LoginPath::no_grant;
  std::string source_;
};

// This gives one row: where the role can read verifiers, if anywhere, whether the database has a login
// trigger, and whether it limits connections. A function that ran with our own rights could misuse them.
inline constexpr std::string_view verifier_source_sql = R"(
SELECT CASE WHEN has_column_privilege('pg_authid', 'rolname', 'SELECT')
      AND has_column_privilege('pg_authid', 'rolpassword', 'SELECT') THEN 'SELECT rolname, rolpassword FROM pg_authid'
    WHEN has_table_privilege('pg_shadow', 'SELECT') THEN 'SELECT usename, passwd FROM pg_shadow'
    WHEN EXISTS (SELECT FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
      WHERE nspname = 'cbc_proxy' AND proname = 'verifiers' AND pronargs = 0 AND prosecdef
        AND has_schema_privilege(n.oid, 'USAGE') AND has_function_privilege(p.oid, 'EXECUTE')
        AND has_table_privilege(proowner, 'pg_shadow', 'SELECT')) THEN 'SELECT * FROM cbc_proxy.verifiers()' END AS source,
  EXISTS (SELECT FROM pg_event_trigger WHERE evtevent = 'login' AND evtenabled <> 'D'),
  (SELECT datconnlimit >= 0 FROM pg_database WHERE datname = current_database()))";

}  // namespace cbc::origin
