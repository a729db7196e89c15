#pragma once

#include "emulated-browsers/crowd.hpp"
#include "testbed/sites/site.hpp"

namespace cbc::sites {

// Serves so many pages to ten of the crowd's browsers, one page at a time, so that the crowd's seed decides
// the rows that they leave. Throws SetupError.
void serve_prior_pages(const Site& site, const std::string& dsn, const browsers::Crowd& crowd, int pages);

}  // namespace cbc::sites
