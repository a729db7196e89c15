#pragma once

#include <boost/beast/http/message.hpp>
#include <boost/beast/http/string_body.hpp>

#include <optional>

#include "cbc-core/clock.hpp"

// What RFC 9111 lets a shared cache do, and RFC 9110 a proxy pass on.
namespace cbc::pages {

namespace http = boost::beast::http;
using Request = http::request<http::string_body>;
using Response = http::response<http::string_body>;

struct RequestTerms {
  bool may_use = false;
  bool may_store = false;
  bool only_if_cached = false;
  Duration oldest = Duration::max();
  Duration least_life_left{};
};

RequestTerms terms_of(const Request& request);

struct ResponseTerms {
  Duration age{};
  std::optional<Duration> lifetime;  // If the site states one.
  std::vector<std::string> varies_by;
};

// Nothing if it must not be stored.
std::optional<ResponseTerms> terms_of(const Response& response, std::chrono::system_clock::time_point now);

// What a successful unsafe request makes stale.
std::string resource_of(const Request& request);
// Without a response, it may have.
bool changes_resource(const Request& request, const Response* response);
// Equal for two requests that may share a page. Cookies always count, as sites seldom name them in Vary.
std::string variant_of(const Request& request, const std::vector<std::string>& varies_by);

struct Refusal {
  unsigned status = 0;
  std::string reason;
};

// Makes a browser's request the one that the site gets, so that a page is stored under what made it.
std::optional<Refusal> prepare_for_site(Request& request, const std::string& site);
// Likewise for the site's answer to `request`.
std::optional<Refusal> prepare_for_browser(Response& response, const Request& request);

}  // namespace cbc::pages
