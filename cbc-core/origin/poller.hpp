#pragma once

#include <functional>

#include "cbc-core/origin/catalog_reader.hpp"
#include "cbc-core/origin/catalog_watch.hpp"
#include "cbc-core/origin/news.hpp"
#include "cbc-core/origin/requests.hpp"

namespace cbc::origin {

// Takes the follower's place where edges report their writes: it follows the catalog alone, over an ordinary
// connection. Any failure is a DatabaseError and ends it.
class Poller {
 public:
  Poller(const std::string& connection_string, Requests& requests, std::function<void(News)> publish);

  // Waits for something to do, and does it.
  void step();

  const BlockingConnection& database() const { return database_; }

 private:
  std::optional<sql::CatalogUpdate> check_catalog();
  bool may_have_lent_rights();

  Requests& requests_;
  std::function<void(News)> publish_;
  BlockingConnection database_;
  CatalogWatch watch_{database_};
  CatalogReader catalog_;
  TimePoint checked_at_;
};

}  // namespace cbc::origin
