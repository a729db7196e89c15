#pragma once

#include <optional>

#include "cbc-core/sql/catalog.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"

namespace cbc::origin {

// A CatalogReader keeps a copy of the catalog. The WAL shows no DDL, so it compares signatures and reloads
// when they differ.
class CatalogReader {
 public:
  CatalogReader(BlockingConnection& database, sql::ChangeSource source);

  // Returns what has changed since the last call, if anything.
  std::optional<sql::CatalogUpdate> refresh(TimePoint now);

  const sql::Catalog& catalog() const { return catalog_; }

 private:
  void warn_of(const std::set<std::string>& too_large);

  BlockingConnection& database_;
  sql::Globals server_;  // This much cannot change while the connection lasts.
  sql::Catalog catalog_;
  std::string relations_signature_;
  TimePoint retry_definitions_at_ = never;
  std::set<std::string> known_too_large_;
};

// This lists the schemas that the role's own sessions search, which a BlockingConnection has put aside.
inline constexpr std::string_view users_schemas_sql =
    "SET LOCAL search_path TO DEFAULT; SELECT pg_catalog.unnest(pg_catalog.current_schemas(true))";

}  // namespace cbc::origin
