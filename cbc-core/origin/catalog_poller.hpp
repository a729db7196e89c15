#pragma once

#include <functional>

#include "cbc-core/origin/catalog_reader.hpp"
#include "cbc-core/origin/catalog_watch.hpp"
#include "cbc-core/origin/requests.hpp"

namespace cbc::origin {

// The CatalogPoller takes the CommitPublisher's place where edges report their writes. It follows the catalog
// alone, and answers no ping from a copy older than oldest_catalog. Any failure is a DatabaseError and ends
// it.
class CatalogPoller {
 public:
  CatalogPoller(BlockingConnection& database, Requests& requests, std::function<void(News)> publish);

  // Waits for something to do, and does it.
  void step();

 private:
  std::optional<sql::CatalogUpdate> check_catalog();
  bool may_have_lent_rights();

  Requests& requests_;
  std::function<void(News)> publish_;
  CatalogWatch watch_;
  CatalogReader catalog_;
  TimePoint checked_at_;
};

}  // namespace cbc::origin
