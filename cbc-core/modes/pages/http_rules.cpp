#include "cbc-core/modes/pages/http_rules.hpp"

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>

#include <map>

namespace cbc::pages {
namespace {

constexpr std::string_view signs_of_a_field_name = "!#$%&'*+-.^_`|~";

// Zero unless it is a number.
Duration delta_seconds(std::string_view text) { return std::chrono::seconds{whole_number(text).value_or(0)}; }

class CacheControl {
 public:
  explicit CacheControl(const http::fields& fields) {
    for (std::string& member : members_of(fields, http::field::cache_control)) {
      std::erase(member, '"');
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

bool is_safe(http::verb method) {
  return method == http::verb::get || method == http::verb::head || method == http::verb::options ||
         method == http::verb::trace;
}

bool names_a_field(const std::string& member_of_vary) {
  return member_of_vary != "*" && is_made_of(member_of_vary, signs_of_a_field_name);
}

// Removes the next entity tag from `text`, and returns it without the mark of a weak one. Empty at the end.
std::string_view take_entity_tag(std::string_view& text) {
  const std::size_t first = text.find('"'), last = text.find('"', first + 1);
  if (last == std::string_view::npos) return {};
  return std::exchange(text, text.substr(last + 1)).substr(first, last - first + 1);
}

bool names_entity_tag(const Request& request, std::string_view own_field) {
  const std::string_view own = take_entity_tag(own_field);
  for (auto [line, end] = request.equal_range(http::field::if_none_match); line != end; ++line) {
    std::string_view rest = line->value();
    if (rest == "*") return true;
    for (auto tag = take_entity_tag(rest); !tag.empty(); tag = take_entity_tag(rest)) {
      if (tag == own) return true;
    }
  }
  return false;
}

}  // namespace

RequestTerms terms_of(const Request& request) {
  const CacheControl control{request};
  const bool is_get = request.method() == http::verb::get;
  const bool is_shareable = (is_get || request.method() == http::verb::head) && request.body().empty() &&
                            request.count(http::field::authorization) == 0 && !control.has("no-store");
  return {.is_shareable = is_shareable,
          .may_use = is_shareable && !control.has("no-cache"),
          .may_store = is_shareable && is_get,
          .only_if_cached = is_safe(request.method()) && control.has("only-if-cached"),
          .oldest = control.time("max-age").value_or(Duration::max()),
          .least_life_left = control.time("min-fresh").value_or(Duration{})};
}

std::optional<ResponseTerms> terms_of(const Response& response, Calendar::time_point asked_at) {
  const CacheControl control{response};
  ResponseTerms terms{.varies_by = members_of(response, http::field::vary)};
  if (response.result() != http::status::ok || response.count(http::field::set_cookie) > 0 ||
      control.has("private") || control.has("no-store") || control.has("no-cache") ||
      !std::all_of(terms.varies_by.begin(), terms.varies_by.end(), names_a_field)) {
    return std::nullopt;
  }
  const auto date = date_in(response, http::field::date).value_or(asked_at);
  const auto ages = members_of(response, http::field::age);
  terms.age = std::max<Duration>(delta_seconds(ages.empty() ? "" : ages.front()),
                                 std::chrono::floor<std::chrono::seconds>(asked_at - date));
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
  return (!response || response->result_int() < 400) && !is_safe(request.method());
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

std::string stored_head_of(const Response& response) {
  http::response_header<> head = response.base();
  head.erase(http::field::age);
  std::string text = text_of(head);
  text.resize(text.size() - 2);
  return text;
}

// If-Modified-Since is not compared: writes can change a page twice in the second that a date names.
std::optional<std::string> head_if_unchanged(const Request& request, const std::string& stored_head) {
  if (request.count(http::field::if_none_match) == 0) return std::nullopt;
  http::response_parser<http::empty_body> stored;
  stored.skip(true);
  stored.header_limit(UINT32_MAX);
  boost::beast::error_code error;
  stored.put(boost::asio::buffer(stored_head + "\r\n"), error);
  if (error || !names_entity_tag(request, stored.get()[http::field::etag])) return std::nullopt;
  Response reply{http::status::not_modified, 11};
  for (const http::field name :
       {http::field::cache_control, http::field::content_location, http::field::date, http::field::etag,
        http::field::expires, http::field::vary, http::field::via}) {
    for (auto [line, end] = stored.get().equal_range(name); line != end; ++line)
      reply.insert(name, line->value());
  }
  return stored_head_of(reply);
}

}  // namespace cbc::pages
