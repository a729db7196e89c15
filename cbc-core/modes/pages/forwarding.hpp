#pragma once

#include "cbc-core/modes/pages/http_fields.hpp"

// What RFC 9110 and RFC 9112 let a gateway pass on.
namespace cbc::pages {

// A Refusal is the error that the browser gets in place of the site's answer.
struct Refusal {
  unsigned status = 0;
  std::string reason;
};

// Makes a browser's request the one that the site gets, so that a page is stored under what made it.
std::optional<Refusal> prepare_for_site(Request& request, const std::string& site);
// Likewise for the site's answer to `request`.
std::optional<Refusal> prepare_for_browser(Response& response, const Request& request);

}  // namespace cbc::pages
