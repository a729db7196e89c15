#pragma once

#include "cbc-core/cache/change.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"

namespace cbc::origin {

// A CatalogWatch tells, in a fraction of a millisecond, whether the catalog may have changed, even if the
// change has been undone since.
//
// A row that was inserted and deleted again leaves nothing that a query can read. But PostgreSQL has told
// every backend to drop what it had cached of it, and that shows: a prepared statement is analysed again, and
// a look-up that came from memory scans a catalog.
class CatalogWatch {
 public:
  struct Finding {
    bool may_have_changed = false;
    // VACUUM and ANALYZE look like a change to a relation, but never like one of these.
    bool concerns_roles_or_functions = false;
    cache::Doubt doubt = cache::Doubt::none;
  };

  // Throws DatabaseError if the server does not count its scans.
  explicit CatalogWatch(BlockingConnection& database);

  // A look covers the time since the last look or restart.
  Finding look();

  // Watches the objects that exist now, and returns the doubt about all that has happened so far. The catalog
  // must be checked next.
  cache::Doubt restart();
  // Objects have come that are not watched, so the next look must find a change.
  void on_catalog_changed() { has_unwatched_objects_ = true; }

 private:
  pq::Rows read();
  cache::Doubt doubt_after_a_change();

  BlockingConnection& database_;
  pq::Rows last_;
  bool has_unwatched_objects_ = false;
  std::string schemas_analysed_at_;
};

}  // namespace cbc::origin
