#pragma once

#include <optional>

#include "cbc-core/cache/change.hpp"
#include "cbc-core/origin/verifiers.hpp"

namespace cbc::origin {

// A CatalogReader keeps a copy of the catalog. The WAL shows no DDL, so it compares signatures and reloads
// when they differ.
class CatalogReader {
 public:
  // Verifiers may be read only if the link to the edges is protected.
  CatalogReader(BlockingConnection& database, sql::ChangeSource source, bool reads_verifiers = false);

  // Returns what has changed since the last call, if anything.
  std::optional<sql::CatalogUpdate> refresh(TimePoint now);
  // Edges cache lookups in the catalogs of types as those in any table. This is what refresh() has seen of
  // them.
  std::vector<cache::Change> take_changes();

  const sql::Catalog& catalog() const { return catalog_; }

 private:
  void warn_of(const std::set<std::string>& too_large);

  BlockingConnection& database_;
  sql::Globals server_;  // This much cannot change while the connection lasts.
  sql::Catalog catalog_;
  std::optional<Verifiers> verifiers_;
  std::string relations_signature_;
  std::string types_signature_;
  bool have_types_changed_ = false;
  TimePoint retry_definitions_at_ = never;
  std::set<std::string> known_too_large_;
};

// This lists the schemas that the role's own sessions search, which a BlockingConnection has put aside.
inline constexpr std::string_view users_schemas_sql =
    "SET LOCAL search_path TO DEFAULT; SELECT pg_catalog.unnest(pg_catalog.current_schemas(true))";

}  // namespace cbc::origin
