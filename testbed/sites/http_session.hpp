#pragma once

#include <boost/asio/ip/tcp.hpp>

#include "testbed/sites/site.hpp"

namespace cbc::sites {

// Answers one client's requests, in order, until it leaves.
Task<> serve_client(boost::asio::ip::tcp::socket socket, const Site& site, std::shared_ptr<Pool> pool);

}  // namespace cbc::sites
