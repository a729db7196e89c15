#pragma once

#include <cstdint>

namespace cbc::sites {

// What a request's header says to a proxy between the site and its database.
struct Hints {
  bool refreshes = false;  // The browser wants nothing from a cache.
  std::uint64_t page = 0;  // A page cache's number for the request.

  bool operator==(const Hints&) const = default;
};

}  // namespace cbc::sites
