#pragma once

// Boost 1.81's awaitable.hpp needs <utility> and does not include it.
// clang-format off
#include <utility>
#include <boost/asio/awaitable.hpp>
// clang-format on

namespace cbc::sites {

template <typename Result = void>
using Task = boost::asio::awaitable<Result>;

}  // namespace cbc::sites
