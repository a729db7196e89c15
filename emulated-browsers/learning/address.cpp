#include "emulated-browsers/learning/address.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <array>

namespace cbc::browsers::learning {
namespace {

// IPv4 is mapped into IPv6.
std::optional<in6_addr> parse_address(const std::string& text) {
  in6_addr address{};
  const bool is_dotted = text.find(':') == std::string::npos && text.find('.') != std::string::npos;
  const std::string mapped = is_dotted ? "::ffff:" + text : text;
  if (inet_pton(AF_INET6, mapped.c_str(), &address) != 1) return std::nullopt;
  return address;
}

}  // namespace

std::string without_port(std::string_view address) {
  if (address.starts_with('[')) return std::string{address.substr(1, address.find(']') - 1)};
  const std::string host{address.substr(0, address.find(':'))};
  return std::count(address.begin(), address.end(), ':') == 1 && is_address(host) ? host
                                                                                  : std::string{address};
}

std::optional<std::string> forwarded_client(std::string_view list) {
  const std::string first = without_port(list.substr(0, list.find_first_of(", ")));
  return is_address(first) ? std::optional{first} : std::nullopt;
}

bool is_address(const std::string& text) { return parse_address(text).has_value(); }

bool is_private(const std::string& address) {
  const auto parsed = parse_address(address);
  if (!parsed) return false;
  const auto bytes = std::to_array(parsed->s6_addr);
  if (!IN6_IS_ADDR_V4MAPPED(&*parsed)) return IN6_IS_ADDR_LOOPBACK(&*parsed) || bytes[0] / 2 == 0xfc / 2;
  const int first = bytes[12], second = bytes[13];
  return first == 10 || first == 127 || (first == 172 && second / 16 == 1) ||
         (first == 192 && second == 168) || (first == 100 && second / 64 == 1);
}

}  // namespace cbc::browsers::learning
