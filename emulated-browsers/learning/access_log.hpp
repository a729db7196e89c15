#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// From a web server's access log to a behaviour graph.
namespace cbc::browsers::learning {

struct LogLine {
  std::string client;  // Its address, and its user agent if the log has that.
  std::int64_t unix_seconds = 0;
  std::string method;
  std::string target;
  int status = 0;
};

// The common and combined formats of Apache and nginx, also behind a virtual host's name. Nothing for any
// other.
std::optional<LogLine> parse_log_line(std::string_view line);

}  // namespace cbc::browsers::learning
