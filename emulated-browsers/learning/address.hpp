#pragma once

#include <optional>
#include <string>
#include <string_view>

// IP addresses, as logs write them.
namespace cbc::browsers::learning {

// Without the port, which differs between the connections of one client. Other text stays as it is.
std::string without_port(std::string_view address);

// The client in a value of X-Forwarded-For, which is the first of its list. Nothing if that is no address.
std::optional<std::string> forwarded_client(std::string_view list);

bool is_address(const std::string& text);
// Whether it is of this machine or of a private network, as that of a load balancer is.
bool is_private(const std::string& address);

}  // namespace cbc::browsers::learning
