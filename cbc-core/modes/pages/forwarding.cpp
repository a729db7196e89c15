#include "cbc-core/modes/pages/forwarding.hpp"

#include <algorithm>

namespace cbc::pages {
namespace {

constexpr const char *via_from_1_0 = "1.0 cbc-proxy", *via_from_1_1 = "1.1 cbc-proxy";
// Caches may stand behind one another under the one name, but not this many.
constexpr int most_passages = 10;
// These may stand in a name, an address in brackets or a port.
constexpr std::string_view signs_of_a_host = "-._~%!$&'()*+,;=:[]";

enum class Coding { none_or_chunked, unknown_within_chunked, without_a_sure_end };

template <bool IsRequest>
Coding coding_of(const http::header<IsRequest>& header) {
  if (header.count(http::field::transfer_encoding) == 0) return Coding::none_or_chunked;
  const auto codings = members_of(header, http::field::transfer_encoding);
  if (header.version() < 11 || codings.empty() || codings.back() != "chunked")
    return Coding::without_a_sure_end;
  return codings.size() == 1 ? Coding::none_or_chunked : Coding::unknown_within_chunked;
}

// Some fields are about one connection alone.
template <bool IsRequest>
void prepare_to_pass_on(http::header<IsRequest>& header) {
  for (const std::string& name : members_of(header, http::field::connection)) header.erase(name);
  for (const char* const name :
       {"Connection", "Keep-Alive", "Proxy-Connection", "Proxy-Authorization", "Proxy-Authenticate",
        "Proxy-Authentication-Info", "TE", "Trailer", "Transfer-Encoding", "Upgrade"}) {
    header.erase(name);
  }
  // The parser accepts a length that is given several times, but it may be passed on only once.
  if (const auto lengths = members_of(header, http::field::content_length); lengths.size() > 1)
    header.set(http::field::content_length, lengths.front());
  header.insert(http::field::via, header.version() < 11 ? via_from_1_0 : via_from_1_1);
  header.version(11);
}

std::optional<Refusal> check_framing(const Request& request) {
  const Coding coding = coding_of(request);
  if (coding == Coding::without_a_sure_end)
    return Refusal{400, "the body's end cannot be found; send a Content-Length, or chunks in HTTP/1.1"};
  if (coding == Coding::unknown_within_chunked)
    return Refusal{501, "of the transfer codings, only chunked is understood"};
  if (request.method() == http::verb::connect) return Refusal{501, "cbc-proxy opens no tunnels"};
  return std::nullopt;
}

std::optional<Refusal> count_this_hop(Request& request) {
  const auto passages = members_of(request, http::field::via);
  if (std::count(passages.begin(), passages.end(), via_from_1_1) >= most_passages)
    return Refusal{508, "the request goes round in a circle; cbc-proxy's --site must not lead back to it"};
  if (request.method() != http::verb::options && request.method() != http::verb::trace) return std::nullopt;
  const auto hops_left = whole_number(request[http::field::max_forwards]);
  if (hops_left == 0U) return Refusal{501, "only the site answers this method; raise Max-Forwards"};
  if (hops_left) request.set(http::field::max_forwards, std::to_string(*hops_left - 1));
  return std::nullopt;
}

// Leaves the host in its field, and the rest of the URL in the target.
std::optional<Refusal> split_url(Request& request) {
  const std::string target{request.target()};
  const bool is_options = request.method() == http::verb::options;
  if (target.starts_with('/') || (target == "*" && is_options)) return std::nullopt;
  constexpr std::string_view scheme = "http://";
  const std::size_t path = std::min(target.find_first_of("/?", scheme.size()), target.size());
  if (!boost::beast::iequals(target.substr(0, scheme.size()), scheme) || path == scheme.size())
    return Refusal{400, "ask for a path that starts with a slash"};
  request.set(http::field::host, target.substr(scheme.size(), path - scheme.size()));
  const bool is_about_the_server = is_options && path == target.size();
  request.target(is_about_the_server ? "*" : (target[path] == '/' ? "" : "/") + target.substr(path));
  return std::nullopt;
}

}  // namespace

std::optional<Refusal> prepare_for_site(Request& request, const std::string& site) {
  if (auto refusal = check_framing(request)) return refusal;
  const std::size_t hosts = request.count(http::field::host);
  if (hosts > 1 || (hosts == 0 && request.version() >= 11)) return Refusal{400, "name one host"};
  if (auto refusal = count_this_hop(request)) return refusal;
  prepare_to_pass_on(request);
  if (auto refusal = split_url(request)) return refusal;
  if (!is_made_of(request[http::field::host], signs_of_a_host))
    return Refusal{400, "give the host as a name or an address, with at most a port"};
  if (request.count(http::field::host) == 0) request.set(http::field::host, site);
  request.erase(http::field::expect);
  if (!request.body().empty() ||
      (request.method() != http::verb::get && request.method() != http::verb::head))
    request.content_length(request.body().size());
  return std::nullopt;
}

std::optional<Refusal> prepare_for_browser(Response& response, const Request& request) {
  if (coding_of(response) != Coding::none_or_chunked)
    return Refusal{502, "the site used another transfer coding than HTTP/1.1's chunked"};
  const unsigned status = response.result_int();
  if (status == 101) return Refusal{502, "the site switched to another protocol, which cannot pass"};
  prepare_to_pass_on(response);
  add_date_if_absent(response);
  if (status < 200 || status == 204) {
    response.erase(http::field::content_length);
  } else if (request.method() != http::verb::head && status != 304) {
    response.content_length(response.body().size());
  }
  return std::nullopt;
}

}  // namespace cbc::pages
