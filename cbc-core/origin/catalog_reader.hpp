#pragma once

#include <optional>

#include "cbc-core/database/database.hpp"
#include "cbc-core/sql/catalog.hpp"

namespace cbc::origin {

// Keeps a copy of the catalog. The WAL shows no DDL, so it compares signatures and reloads when they differ.
class CatalogReader {
 public:
  explicit CatalogReader(Database& database);

  // What has changed since the last call, if anything.
  std::optional<sql::CatalogUpdate> refresh(TimePoint now);

  const sql::Catalog& catalog() const { return catalog_; }

 private:
  Database& database_;
  sql::Catalog catalog_;
  std::string relations_signature_;
  TimePoint retry_definitions_at_ = never;
};

// Whether synchronous_standby_names could count our replication connection as a standby.
bool matches_any_standby(std::string_view synchronous_standby_names);

}  // namespace cbc::origin
