#pragma once

#include <algorithm>

#include "cbc-core/sql/verdict.hpp"

namespace cbc::pages {

// The page cache does not follow a session's search path. An AssumedSearchPath has every schema instead, and
// refuses a name that is in several.
struct AssumedSearchPath {
  explicit AssumedSearchPath(std::shared_ptr<const sql::Catalog> of) : catalog{std::move(of)} {
    std::set<std::string> seen, all_schemas;
    for (const auto& [oid, relation] : catalog->relations()) {
      all_schemas.insert(relation->schema);
      if (!seen.insert(relation->name).second) ambiguous.insert(relation->name);
    }
    all_schemas.erase("pg_catalog");
    schemas.insert(schemas.end(), all_schemas.begin(), all_schemas.end());
  }

  bool is_clear_for(const sql::Verdict& verdict) const {
    return std::none_of(verdict.relation_names.begin(), verdict.relation_names.end(),
                        [this](const std::string& name) { return ambiguous.contains(name); });
  }

  std::shared_ptr<const sql::Catalog> catalog;
  std::vector<std::string> schemas{"pg_catalog"};
  std::set<std::string> ambiguous;
};

}  // namespace cbc::pages
