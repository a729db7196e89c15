#pragma once

#include <boost/asio/ip/tcp.hpp>

#include "testbed/sites/rescuers.hpp"
#include "testbed/sites/site.hpp"

namespace cbc::sites {

// Answers one client's requests, in order, until it leaves. `number` tells it from the others.
Task<> serve_client(boost::asio::ip::tcp::socket socket, std::uint64_t number, const Site& site,
                    std::shared_ptr<Pool> pool, const Rescuers& rescuers);

}  // namespace cbc::sites
