#include "emulated-browsers/learning/log_line.hpp"

#include <charconv>
#include <cmath>
#include <cstring>
#include <ctime>

#include "emulated-browsers/own/page.hpp"

namespace cbc::browsers::learning {
namespace {

// These are in 1973 and 5138. A smaller number is a duration, and a larger one counts parts of a second.
constexpr double earliest_unix_time = 1e8, latest_unix_time = 1e11;

std::optional<std::int64_t> parse_unix_time(std::string_view text) {
  double time = 0;
  if (std::from_chars(text.begin(), text.end(), time).ptr != text.end() || !std::isfinite(time) ||
      time < earliest_unix_time)
    return std::nullopt;
  while (time >= latest_unix_time) time /= 1000;
  return static_cast<std::int64_t>(time);
}

}  // namespace

void LogLine::set_request(std::string_view request) {
  const std::size_t blank = request.find(' ');
  if (blank == std::string_view::npos) return;
  method = request.substr(0, blank);
  request.remove_prefix(blank + 1);
  set_target(request.substr(0, request.rfind(" HTTP/")));
}

void LogLine::set_target(std::string_view url) {
  const std::size_t scheme_end = url.find("://");
  if (url.starts_with('/') || scheme_end == std::string_view::npos) {
    target = own::escaped_target(std::string{url});
    return;
  }
  url.remove_prefix(std::min(url.find_first_of("/?", scheme_end + 3), url.size()));
  target = own::escaped_target((url.starts_with('/') ? "" : "/") + std::string{url});
}

std::optional<std::int64_t> parse_log_time(const std::string& text) {
  for (const char* const format : {"%d/%b/%Y:%T", "%d/%b/%Y %T", "%FT%T", "%F %T"}) {
    std::tm fields{}, zone{};
    const char* rest = strptime(text.c_str(), format, &fields);
    if (!rest) continue;
    rest += std::strspn(rest, ".,0123456789");
    // Only differences of times matter, so one without a zone may pass as UTC.
    strptime(rest, " %z", &zone);
    return timegm(&fields) - zone.tm_gmtoff;
  }
  return parse_unix_time(text);
}

}  // namespace cbc::browsers::learning
