#include "emulated-browsers/learning/access_log.hpp"

#include <charconv>
#include <ctime>

#include "emulated-browsers/own/page.hpp"

namespace cbc::browsers::learning {
namespace {

std::optional<std::int64_t> parse_log_time(const std::string& text) {
  for (const char* const format : {"%d/%b/%Y:%T %z", "%FT%T%z"}) {
    std::tm fields{};
    if (!strptime(text.c_str(), format, &fields)) continue;
    const long offset = fields.tm_gmtoff;
    return timegm(&fields) - offset;
  }
  return std::nullopt;
}

// Takes the next text in quotes from `rest`. Both servers write odd bytes as \xHH, and Apache a quote as \".
std::optional<std::string> take_quoted(std::string_view& rest) {
  std::string text;
  for (std::size_t at = std::min(rest.find('"'), rest.size()) + 1; at < rest.size(); ++at) {
    if (rest[at] == '"') {
      rest.remove_prefix(at + 1);
      return text;
    }
    if (rest.substr(at).starts_with("\\x")) {
      text += '%';
      ++at;
    } else {
      at += rest[at] == '\\' && at + 1 < rest.size();
      text += rest[at];
    }
  }
  return std::nullopt;
}

// Without the two last words, which name the user, who may log in during a session.
std::string_view address_in(std::string_view head) {
  for (int word = 0; word < 2; ++word) head = head.substr(0, head.rfind(' '));
  return head;
}

}  // namespace

std::optional<LogLine> parse_log_line(std::string_view line) {
  const std::size_t open = line.find(" ["), close = line.find("] \"", open);
  if (close == std::string_view::npos) return std::nullopt;
  const auto time = parse_log_time(std::string{line.substr(open + 2, close - open - 2)});
  std::string_view rest = line.substr(close);
  const auto request = take_quoted(rest);
  if (!time || !request || !rest.starts_with(' ')) return std::nullopt;
  LogLine parsed{std::string{address_in(line.substr(0, open))}, *time};
  std::from_chars(rest.begin() + 1, rest.end(), parsed.status);
  const std::size_t blank = request->find(' ');
  if (blank == std::string::npos || parsed.status < 100) return std::nullopt;
  parsed.method = request->substr(0, blank);
  parsed.target = own::escaped_target(request->substr(blank + 1, request->rfind(" HTTP/") - blank - 1));
  take_quoted(rest);
  parsed.client += take_quoted(rest).value_or("");
  return parsed;
}

}  // namespace cbc::browsers::learning
