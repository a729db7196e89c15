#pragma once

#include "cbc-core/cache/store.hpp"
#include "cbc-core/clock.hpp"

namespace cbc::pages {

struct Statistics {
  Duration assured_freshness() const { return std::max(response_time, cycle); }

  std::uint64_t hits = 0;
  std::uint64_t misses = 0;  // Of pages that could be stored if their query types were cached.
  std::uint64_t uncacheable = 0;
  std::uint64_t polling_queries = 0;
  std::uint64_t known_types = 0;
  std::uint64_t cached_types = 0;
  Duration response_time{};
  Duration cycle{};
  cache::Store::Totals store;
  std::string outage;  // Of the connection to the replica.
};

}  // namespace cbc::pages
