#include "cbc-core/modes/content-aware/store/local_schema.hpp"

#include <spdlog/spdlog.h>

#include "cbc-core/modes/content-aware/store/table_sql.hpp"
#include "support/system.hpp"

namespace cbc::aware {
namespace {

// A sweep of a large store takes a while.
constexpr auto patience_with_writes = std::chrono::seconds{60};

constexpr std::string_view about_sql = R"(
SELECT {}, current_setting('server_version_num')::int / 10000, getdatabaseencoding(), datcollate, datctype,
  coalesce(j ->> 'datlocale', j ->> 'daticulocale'), j ->> 'datcollversion', j ->> 'daticurules'
FROM pg_database d, to_jsonb(d) j WHERE datname = current_database())";

// The lock lasts only for this statement. Its holder could not come back.
constexpr std::string_view abandoned_sql = R"(
SELECT nspname FROM pg_namespace WHERE CASE WHEN nspname ~ '^cbc_proxy_[0-9a-f]{16}$' AND pg_has_role(nspowner, 'USAGE')
  THEN pg_try_advisory_xact_lock(hashtextextended(nspname::text, 0)) END)";

constexpr std::string_view create_schema_sql = R"(
SELECT pg_advisory_lock(hashtextextended('{0}', 0));
CREATE SCHEMA {0};
CREATE UNLOGGED TABLE {0}.intact AS SELECT true)";

bool computes_alike(pq::Row about, const OriginTraits& origin) {
  const sql::Collation& locale = origin.locale;
  return locale.provider != sql::Collation::Provider::other && about.text(7).empty() &&
         about.text(3) == locale.collate && about.text(4) == locale.ctype &&
         about.text(5) == locale.icu_locale && about.text(6) == locale.version;
}

}  // namespace

LocalSchema::LocalSchema(const std::string& connection_string, const OriginTraits& origin,
                         const std::atomic<bool>& stopping)
    : connection_{connection_string, patience_with_writes, stopping} {
  const pq::Rows rows = connection_.query(fmt::format(about_sql, sql::server_identity_sql));
  const pq::Row about = rows[0];
  if (about.text(0) == origin.server)
    throw DatabaseError{"it is the origin's own database; give --local-db another one"};
  if (about.number(1) != origin.major_version) {
    throw OtherVersion{fmt::format(
        "it is PostgreSQL {0} and the origin is {1}; give --local-db a database of PostgreSQL {1}, or "
        "leave that flag out, install postgresql-{1} and restart the edge",
        about.number(1), origin.major_version)};
  }
  if (about.text(2) != origin.encoding) {
    throw DatabaseError{
        fmt::format("its encoding is {0} and the origin's is {1}; give --local-db one that is made with "
                    "createdb --template=template0 --encoding={1}",
                    about.text(2), origin.encoding)};
  }
  for (const pq::Row abandoned : connection_.query(std::string{abandoned_sql}))
    connection_.query(fmt::format("DROP SCHEMA IF EXISTS {} CASCADE", abandoned.text(0)));
  access_ = std::make_shared<SchemaAccess>(
      SchemaAccess{connection_string, "cbc_proxy_" + random_hex(16), computes_alike(about, origin)});
  connection_.query(fmt::format(create_schema_sql, access_->schema));
  if (!access_->computes_alike) {
    spdlog::warn(
        "the local database differs from the origin in its locale, so it answers no query that computes "
        "values");
  }
}

std::optional<std::string> LocalSchema::make(const LocalTable& table) {
  std::map<sql::Oid, sql::Collation> collations;
  for (const Layout::Column& column : table.layout->columns) {
    if (const auto& collation = column.source->collation) collations[collation->oid] = *collation;
  }
  for (const auto& [oid, collation] : collations) {
    try {
      const std::string version = connection_.query(create_collation(*access_, collation))[0].text(0);
      if (version != collation.version && !orders_by_bytes(collation))
        return fmt::format("one of its collations has the version '{}' at the origin and '{}' here",
                           collation.version, version);
    } catch (const DatabaseError& error) {
      require_intact(connection_, *access_);
      return error.what();
    }
  }
  connection_.query(create_table(table));
  growth_[table.name] = {};
  return std::nullopt;
}

void LocalSchema::drop(const LocalTable& table) {
  if (growth_.erase(table.name)) connection_.query("DROP TABLE " + table.name);
}

void LocalSchema::analyse_if_grown(const LocalTable& table, std::size_t rows_written) {
  Growth& growth = growth_.at(table.name);
  growth.rows_written += rows_written;
  if (growth.rows_written < growth.next_analysis) return;
  growth.next_analysis = 2 * growth.rows_written;
  connection_.query(analyse(table));
}

void LocalSchema::remove() { connection_.query(fmt::format("DROP SCHEMA {} CASCADE", access_->schema)); }

void require_intact(LocalConnection& connection, const SchemaAccess& access) {
  if (connection.query(fmt::format("TABLE {}.intact", access.schema)).empty())
    throw DatabaseError{"a crash has emptied its tables"};
}

}  // namespace cbc::aware
