#pragma once

#include "cbc-core/sql/verdict.hpp"

namespace cbc::pages {

// The page cache does not follow a session's search path. It looks for a name in every schema, and refuses
// one that is in several.
struct Names {
  explicit Names(std::shared_ptr<const sql::Catalog> of);

  bool are_clear_in(const sql::Verdict& verdict) const;

  std::shared_ptr<const sql::Catalog> catalog;
  std::vector<std::string> schemas{"pg_catalog"};
  std::set<std::string> ambiguous;
};

}  // namespace cbc::pages
