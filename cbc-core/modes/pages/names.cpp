#include "cbc-core/modes/pages/names.hpp"

#include <algorithm>

namespace cbc::pages {

Names::Names(std::shared_ptr<const sql::Catalog> of) : catalog{std::move(of)} {
  std::set<std::string> seen, all_schemas;
  for (const auto& [oid, relation] : catalog->relations()) {
    all_schemas.insert(relation->schema);
    if (!seen.insert(relation->name).second) ambiguous.insert(relation->name);
  }
  all_schemas.erase("pg_catalog");
  schemas.insert(schemas.end(), all_schemas.begin(), all_schemas.end());
}

bool Names::are_clear_in(const sql::Verdict& verdict) const {
  return std::none_of(verdict.relation_names.begin(), verdict.relation_names.end(),
                      [this](const std::string& name) { return ambiguous.contains(name); });
}

}  // namespace cbc::pages
