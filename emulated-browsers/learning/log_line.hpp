#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// From a web server's access log to a behaviour graph.
namespace cbc::browsers::learning {

// One request, whatever the log's format.
struct LogLine {
  // From "GET /path HTTP/1.1".
  void set_request(std::string_view request);
  // From a path, or an absolute URL.
  void set_target(std::string_view url);

  std::string peer;       // The address from which the server got it.
  std::string forwarded;  // The client's address by X-Forwarded-For, if the log has that.
  std::string agent;
  std::int64_t unix_seconds = 0;
  std::string method;
  std::string target;
  int status = 0;
};

// As Apache writes it, by ISO 8601, or as seconds or parts of one since 1970.
std::optional<std::int64_t> parse_log_time(const std::string& text);

}  // namespace cbc::browsers::learning
