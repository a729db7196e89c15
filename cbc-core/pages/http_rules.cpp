#include "cbc-core/pages/http_rules.hpp"

#include <fmt/chrono.h>

#include <charconv>
#include <map>

namespace cbc::pages {
namespace {

using Calendar = std::chrono::system_clock;

std::string trimmed_in_lower_case(std::string text) {
  text.erase(text.find_last_not_of(" \t") + 1).erase(0, text.find_first_not_of(" \t"));
  for (char& letter : text) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return text;
}

// The members of a list, over all its lines and without quotes.
std::vector<std::string> members_of(const http::fields& fields, http::field name) {
  std::vector<std::string> members;
  for (auto [line, end] = fields.equal_range(name); line != end; ++line) {
    members.emplace_back();
    bool is_quoted = false, is_escaped = false;
    for (const char letter : line->value()) {
      const bool is_plain = std::exchange(is_escaped, is_quoted && !is_escaped && letter == '\\');
      if (!is_plain && letter == '"') {
        is_quoted = !is_quoted;
      } else if (letter == ',' && !is_quoted) {
        members.emplace_back();
      } else {
        members.back() += letter;
      }
    }
    if (is_quoted) members.emplace_back(name == http::field::vary ? "*" : "no-store");
  }
  for (std::string& member : members) member = trimmed_in_lower_case(member);
  std::erase(members, "");
  return members;
}

// Zero unless it is a number.
Duration delta_seconds(std::string_view text) {
  std::uint32_t seconds = 0;
  const auto [rest, error] = std::from_chars(text.begin(), text.end(), seconds);
  if (rest != text.end()) return {};
  return std::chrono::seconds{error == std::errc::result_out_of_range ? UINT32_MAX : seconds};
}

class CacheControl {
 public:
  explicit CacheControl(const http::fields& fields) {
    for (const std::string& member : members_of(fields, http::field::cache_control)) {
      const std::size_t sign = std::min(member.find('='), member.size());
      const Duration time = delta_seconds(std::string_view{member}.substr(std::min(sign + 1, member.size())));
      Duration& least = times_.try_emplace(trimmed_in_lower_case(member.substr(0, sign)), time).first->second;
      least = std::min(least, time);
    }
    const auto pragmas = members_of(fields, http::field::pragma);
    if (times_.empty() && std::count(pragmas.begin(), pragmas.end(), "no-cache")) times_["no-cache"];
  }

  bool has(const std::string& name) const { return times_.contains(name); }
  std::optional<Duration> time(const std::string& name) const {
    return has(name) ? std::optional{times_.at(name)} : std::nullopt;
  }

 private:
  std::map<std::string, Duration> times_;
};

std::optional<Calendar::time_point> date_in(const Response& response, http::field name) {
  const std::string text{response[name]};
  for (const char* const form :
       {"%a, %d %b %Y %H:%M:%S GMT", "%a, %d-%b-%y %H:%M:%S GMT", "%a %b %d %H:%M:%S %Y"}) {
    std::tm parts{};
    const char* const rest = strptime(text.c_str(), form, &parts);
    parts.tm_year = std::clamp(parts.tm_year, 70, 300);  // The clock's range ends soon after 2200.
    if (rest && !*rest) return Calendar::from_time_t(timegm(&parts));
  }
  return std::nullopt;
}

bool has_known_coding(const http::fields& fields) {
  return fields.count(http::field::transfer_encoding) == 0 ||
         members_of(fields, http::field::transfer_encoding) == std::vector<std::string>{"chunked"};
}

// Some fields are about one connection alone.
void prepare_to_pass_on(http::fields& fields) {
  for (const std::string& name : members_of(fields, http::field::connection)) fields.erase(name);
  for (const char* const name : {"Connection", "Keep-Alive", "Proxy-Connection", "Proxy-Authorization",
                                 "Proxy-Authenticate", "TE", "Trailer", "Transfer-Encoding", "Upgrade"}) {
    fields.erase(name);
  }
  fields.insert(http::field::via, "1.1 cbc-proxy");
}

}  // namespace

RequestTerms terms_of(const Request& request) {
  const CacheControl control{request};
  const bool is_get = request.method() == http::verb::get;
  const bool is_shareable = (is_get || request.method() == http::verb::head) && request.body().empty() &&
                            request.count(http::field::authorization) == 0 && !control.has("no-store");
  return {.may_use = is_shareable && !control.has("no-cache"),
          .may_store = is_shareable && is_get,
          .only_if_cached = control.has("only-if-cached"),
          .oldest = control.time("max-age").value_or(Duration::max()),
          .least_life_left = control.time("min-fresh").value_or(Duration{})};
}

std::optional<ResponseTerms> terms_of(const Response& response, Calendar::time_point now) {
  const CacheControl control{response};
  ResponseTerms terms{.varies_by = members_of(response, http::field::vary)};
  if (response.result() != http::status::ok || response.count(http::field::set_cookie) > 0 ||
      control.has("private") || control.has("no-store") || control.has("no-cache") ||
      std::count(terms.varies_by.begin(), terms.varies_by.end(), "*")) {
    return std::nullopt;
  }
  const auto date = date_in(response, http::field::date).value_or(now);
  const auto ages = members_of(response, http::field::age);
  terms.age = std::max<Duration>(delta_seconds(ages.empty() ? "" : ages.front()),
                                 std::chrono::floor<std::chrono::seconds>(now - date));
  terms.lifetime = control.has("s-maxage") ? control.time("s-maxage") : control.time("max-age");
  if (!terms.lifetime && response.count(http::field::expires) > 0)
    terms.lifetime = date_in(response, http::field::expires).value_or(date) - date;
  if (terms.lifetime && *terms.lifetime <= terms.age) return std::nullopt;
  return terms;
}

std::string resource_of(const Request& request) {
  return trimmed_in_lower_case(std::string{request[http::field::host]}) + '\n' +
         std::string{request.target()};
}

bool changes_resource(const Request& request, const Response* response) {
  constexpr std::array safe{http::verb::get, http::verb::head, http::verb::options, http::verb::trace};
  return (!response || response->result_int() < 400) &&
         !std::count(safe.begin(), safe.end(), request.method());
}

std::string variant_of(const Request& request, const std::vector<std::string>& varies_by) {
  std::string variant;
  const auto add = [&](const std::string& name) {
    variant += name + '\n';
    for (auto [line, end] = request.equal_range(name); line != end; ++line)
      variant.append(1, ':').append(line->value().data(), line->value().size()).append(1, '\n');
  };
  add("cookie");
  std::for_each(varies_by.begin(), varies_by.end(), add);
  return variant;
}

std::optional<Refusal> prepare_for_site(Request& request, const std::string& site) {
  if (!has_known_coding(request)) return Refusal{501, "of the transfer codings, only chunked is understood"};
  const std::string target{request.target()};
  if (request.count(http::field::host) != 1 &&
      (request.version() >= 11 || request.count(http::field::host) > 1))
    return Refusal{400, "name one host"};
  prepare_to_pass_on(request);
  if (boost::beast::iequals(target.substr(0, 7), "http://")) {
    const std::size_t path = std::min(target.find_first_of("/?", 7), target.size());
    request.set(http::field::host, target.substr(7, path - 7));
    request.target((target[path] == '/' ? "" : "/") + target.substr(path));
  } else if (!target.starts_with('/') && (target != "*" || request.method() != http::verb::options)) {
    return Refusal{400, "ask for a path that starts with a slash"};
  }
  if (request.count(http::field::host) == 0) request.set(http::field::host, site);
  request.version(11);
  request.erase(http::field::expect);
  if (!request.body().empty() ||
      (request.method() != http::verb::get && request.method() != http::verb::head))
    request.content_length(request.body().size());
  return std::nullopt;
}

std::optional<Refusal> prepare_for_browser(Response& response, const Request& request) {
  if (!has_known_coding(response)) return Refusal{502, "the site used another transfer coding than chunked"};
  prepare_to_pass_on(response);
  response.version(11);
  if (response.count(http::field::date) == 0) {
    response.set(http::field::date, fmt::format("{:%a, %d %b %Y %H:%M:%S} GMT",
                                                fmt::gmtime(Calendar::to_time_t(Calendar::now()))));
  }
  const unsigned status = response.result_int();
  if (request.method() != http::verb::head && status >= 200 && status != 204 && status != 304)
    response.content_length(response.body().size());
  return std::nullopt;
}

}  // namespace cbc::pages
