#pragma once

#include "testbed/sites/site.hpp"

// Behind a page cache, the staleness probes read through the site.
namespace cbc::sites {

inline constexpr const char* read_probe_version = "SELECT version FROM cbc_lab.cbc_probe WHERE writer = $1";
inline constexpr std::string_view probe_target = "/Probe?writer=";
inline constexpr std::string_view before_probe_version = "<p>Version ";

inline const Statement& probe_statement() {
  static const Statement statement{"probe", read_probe_version};
  return statement;
}

inline Task<> probe_page(Visit& visit) {
  const Rows rows = co_await visit.database.query(probe_statement(), visit.form.integer("writer", 0, 100));
  visit.page.add(before_probe_version);
  visit.page.add("{}</p>\n", rows[0]["version"]);
}

inline void add_probe_page(Site& site) {
  site.statements.add(probe_statement());
  site.routes.push_back({"Probe", "Probe", probe_page});
}

}  // namespace cbc::sites
