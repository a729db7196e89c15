#pragma once

#include "cbc-core/clock.hpp"
#include "cbc-core/modes/pages/http_fields.hpp"

// What RFC 9111 lets a shared cache do.
namespace cbc::pages {

// RequestTerms are what a request's method and fields allow the cache to do.
struct RequestTerms {
  bool is_shareable = false;  // Its reply speaks of the page that others get too.
  bool may_use = false;
  bool may_store = false;
  bool only_if_cached = false;
  Duration oldest = Duration::max();
  Duration least_life_left{};
};

RequestTerms terms_of(const Request& request);

// ResponseTerms say for how long, and for which requests, a response may be used again.
struct ResponseTerms {
  Duration age{};                    // Counted back from when it was asked for.
  std::optional<Duration> lifetime;  // If the site states one.
  std::vector<std::string> varies_by;
};

// Nothing if it must not be stored.
std::optional<ResponseTerms> terms_of(const Response& response, Calendar::time_point asked_at);

// What a successful unsafe request makes stale.
std::string resource_of(const Request& request);
// A request that got no response may have changed it.
bool changes_resource(const Request& request, const Response* response);
// Requests with one variant may share a page. Cookies always count, as sites seldom name them in Vary.
std::string variant_of(const Request& request, const std::vector<std::string>& varies_by);

// The head lacks its Age and its empty line, which each hit adds.
std::string stored_head_of(const Response& response);
// The head of a reply with status 304, in the same form, if the request names the page's entity tag.
std::optional<std::string> head_if_unchanged(const Request& request, const std::string& stored_head);

}  // namespace cbc::pages
