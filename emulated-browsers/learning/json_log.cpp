#include "emulated-browsers/learning/json_log.hpp"

#include <nlohmann/json.hpp>

#include <charconv>
#include <deque>

#include "emulated-browsers/learning/address.hpp"

namespace cbc::browsers::learning {
namespace {

constexpr std::size_t longest_field_name = 64;

std::string plain_name(std::string_view name) {
  std::string plain;
  for (const unsigned char letter : name.substr(0, longest_field_name)) {
    if (std::isalnum(letter)) plain += static_cast<char>(std::tolower(letter));
  }
  return plain;
}

// A nested field is known by its own name, and by that with its parent's in front. The outermost wins.
std::map<std::string, std::string> fields_of(const nlohmann::json& record) {
  std::map<std::string, std::string> fields;
  for (std::deque open{std::pair{std::string{}, &record}}; !open.empty(); open.pop_front()) {
    const auto& [parent, object] = open.front();
    for (const auto& item : object->items()) {
      const std::string name = plain_name(item.key());
      // A header is a list of its values.
      const auto& value =
          item.value().is_array() && !item.value().empty() ? item.value().front() : item.value();
      if (value.is_object()) open.emplace_back(name, &value);
      if (!value.is_string() && !value.is_number()) continue;
      const std::string text = value.is_string() ? value.get<std::string>() : value.dump();
      if (text.empty() || text == "-") continue;
      fields.emplace(name, text);
      fields.emplace(parent + name, text);
    }
  }
  return fields;
}

std::string_view missing_in(const LogLine& line) {
  if (line.method.empty() || line.target.empty())
    return R"(the request, such as "request", or "method" and "uri")";
  if (line.status < 100) return R"(the status, such as "status")";
  if (line.unix_seconds == 0) return R"(the time, such as "time" in ISO 8601)";
  if (line.peer.empty()) return R"(the client's address, such as "remote_addr")";
  return "";
}

}  // namespace

std::optional<JsonRecord> JsonRecord::parse(std::string_view line) {
  const std::size_t start = line.find('{');
  if (start == std::string_view::npos) return std::nullopt;
  const auto json = nlohmann::json::parse(line.substr(start), nullptr, false);
  if (!json.is_object()) return std::nullopt;
  JsonRecord record;
  record.fields_ = fields_of(json);
  return record;
}

std::optional<LogLine> JsonRecord::request() const {
  LogLine line = read();
  return missing_in(line).empty() ? std::optional{std::move(line)} : std::nullopt;
}

std::string JsonRecord::missing_field() const { return std::string{missing_in(read())}; }

std::string JsonRecord::wrapped_line() const {
  const std::string line = first_of({"log", "message", "msg", "textpayload", "line"});
  return line.substr(0, line.find_last_not_of("\r\n") + 1);
}

std::string JsonRecord::first_of(std::initializer_list<const char*> names) const {
  for (const char* const name : names) {
    if (const auto found = fields_.find(name); found != fields_.end()) return found->second;
  }
  return "";
}

LogLine JsonRecord::read() const {
  LogLine line;
  line.set_request(first_of({"request", "requestline", "httprequest"}));
  if (line.method.empty()) {
    line.method = first_of({"method", "requestmethod", "httpmethod", "clientrequestmethod", "verb"});
    const std::string url = first_of({"requesturi", "clientrequesturi", "requesturl", "urloriginal", "uri",
                                      "url", "requestpath", "path", "request"});
    const std::string query = first_of({"args", "query", "querystring", "requestquery"});
    const bool adds_query = !url.empty() && !query.empty() && url.find('?') == std::string::npos;
    line.set_target(adds_query ? url + (query.starts_with('?') ? "" : "?") + query : url);
  }
  const std::string status = first_of({"status", "statuscode", "responsestatus", "responsecode", "httpstatus",
                                       "downstreamstatus", "edgeresponsestatus", "response", "code"});
  std::from_chars(status.data(), status.data() + status.size(), line.status);
  for (const char* const name : {"timeiso8601", "timelocal", "starttime", "startutc", "edgestarttimestamp",
                                 "timestamp", "time", "ts", "msec", "datetime", "date"}) {
    if (line.unix_seconds == 0) line.unix_seconds = parse_log_time(first_of({name})).value_or(0);
  }
  line.forwarded =
      forwarded_client(first_of({"httpxforwardedfor", "xforwardedfor", "requestxforwardedfor", "forwardedfor",
                                 "xff", "httpcfconnectingip", "httpxrealip", "xrealip"}))
          .value_or("");
  line.peer = without_port(
      first_of({"clientip", "clienthost", "clientaddr", "remoteaddr", "remoteip", "remoteaddress",
                "remotehost", "downstreamremoteaddress", "sourceip", "client", "remote", "ip"}));
  if (line.peer.empty()) line.peer = line.forwarded;
  line.agent = first_of({"httpuseragent", "useragent", "requestuseragent", "clientrequestuseragent",
                         "useragentoriginal", "agent", "ua"});
  return line;
}

}  // namespace cbc::browsers::learning
