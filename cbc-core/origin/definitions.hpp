#pragma once

#include <map>
#include <set>

#include "cbc-core/sql/catalog.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"

namespace cbc::origin {

// Definitions holds the SQL that the server keeps only as parse trees. To print one, the server locks each
// relation in it until the transaction ends, in a table of locks that all sessions share.
struct Definitions {
  // It reads in as many transactions as it takes to keep each within its share of that table, so the
  // connection must not be in one.
  static Definitions read(BlockingConnection& database);

  std::map<sql::Oid, std::vector<std::string>> of_relations;
  std::map<sql::Oid, std::string> of_functions;
  std::set<sql::Oid> unread_relations;
  std::set<std::string> too_large;  // The names of those that would take too many locks even alone.
  bool was_interrupted = false;     // By a lock, most likely, so a later reading may get further.
};

}  // namespace cbc::origin
