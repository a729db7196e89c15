#pragma once

#include "testbed/sites/site.hpp"

namespace cbc::sites {

struct Response {
  unsigned status = 200;
  std::string page;
  int queries = 0;
  std::chrono::microseconds query_time{};
  browsers::Breakdown breakdown;
  // With status 405, the methods that would do.
  std::string_view allow;
  std::string location;  // With status 307.
};

// Runs the page that `target` names. Whatever goes wrong becomes an error page.
Task<Response> respond(const Site& site, Pool& pool, std::string_view method, std::string_view target,
                       std::string_view body, Hints hints);

Response error_page(const Site& site, unsigned status, std::string_view reason);

}  // namespace cbc::sites
