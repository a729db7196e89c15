#pragma once

#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/local/stream_protocol.hpp>

#include <string>

#include "support/endpoint.hpp"

namespace cbc::net {

using Protocol = boost::asio::generic::stream_protocol;

// PostgreSQL's name for the socket, so that libpq finds it from a folder and a port.
inline std::string socket_path(const Endpoint& endpoint) {
  return endpoint.host + "/.s.PGSQL." + std::to_string(endpoint.port);
}

inline Protocol::endpoint unix_address(const Endpoint& endpoint) {
  return boost::asio::local::stream_protocol::endpoint{socket_path(endpoint)};
}

}  // namespace cbc::net
