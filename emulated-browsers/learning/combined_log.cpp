#include "emulated-browsers/learning/combined_log.hpp"

#include <algorithm>
#include <charconv>
#include <vector>

#include "emulated-browsers/learning/address.hpp"

namespace cbc::browsers::learning {
namespace {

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

// Takes the last word from `rest`, and returns it without quotes or brackets.
std::string_view take_last_word(std::string_view& rest) {
  rest = rest.substr(0, rest.find_last_not_of(" \t\")") + 1);
  const std::string_view word = rest.substr(rest.find_last_of(" \t\"(") + 1);
  rest.remove_suffix(word.size());
  return word;
}

// The head ends with the address, the answer of identd, and the user. It is read from that end, because
// syslog, the journal and containers each put words of their own in front.
void read_addresses(std::string_view head, LogLine& line) {
  take_last_word(head);
  if (take_last_word(head) != "-") {
    // The user's name has blanks, unless identd has really answered.
    std::string_view before = head;
    if (!is_address(std::string{take_last_word(before)})) head = head.substr(0, head.rfind(" - "));
  }
  const std::string_view last = take_last_word(head);
  line.peer = without_port(last.substr(last.rfind(',') + 1));
  // X-Forwarded-For may stand in the address's place, or before it.
  if (last.find(',') != std::string_view::npos) line.forwarded = forwarded_client(last).value_or("");
  for (std::string_view word = take_last_word(head); const auto client = forwarded_client(word);
       word = take_last_word(head))
    line.forwarded = *client;
}

// After the size come the referrer and the agent in quotes, and then fields of the operator's choice.
void read_last_fields(std::string_view rest, LogLine& line) {
  for (int quoted = 0;
       !(rest = rest.substr(std::min(rest.find_first_not_of(" \t="), rest.size()))).empty();) {
    std::string field;
    if (rest.starts_with('"')) {
      const auto text = take_quoted(rest);
      if (!text) return;
      field = *text;
      if (++quoted == 2 && !forwarded_client(field)) line.agent = field;
    } else {
      field = rest.substr(0, rest.find_first_of(" \t=\""));
      rest.remove_prefix(field.size());
    }
    const auto client = forwarded_client(field);
    // A private address with a port is that of the server behind a proxy.
    if (client && line.forwarded.empty() && !(is_private(*client) && field.starts_with(*client + ':')))
      line.forwarded = *client;
  }
}

}  // namespace

std::optional<LogLine> parse_combined_line(std::string_view line) {
  const std::size_t close = line.find("] \""), open = line.rfind(" [", close);
  if (close == std::string_view::npos || open == std::string_view::npos) return std::nullopt;
  const auto time = parse_log_time(std::string{line.substr(open + 2, close - open - 2)});
  std::string_view rest = line.substr(close);
  const auto request = take_quoted(rest);
  if (!time || !request || !rest.starts_with(' ')) return std::nullopt;
  LogLine parsed{.unix_seconds = *time};
  std::from_chars(rest.begin() + 1, rest.end(), parsed.status);
  parsed.set_request(*request);
  if (parsed.method.empty() || parsed.status < 100) return std::nullopt;
  read_addresses(line.substr(0, open), parsed);
  read_last_fields(rest, parsed);
  return parsed;
}

}  // namespace cbc::browsers::learning
