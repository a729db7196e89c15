#pragma once

#include <cstdint>
#include <string>

namespace cbc::aware {

struct Statistics {
  bool is_open = false;
  std::string outage;  // Why it is not, once it has been tried.
  std::uint64_t hits = 0;
  std::uint64_t fills = 0;
  std::uint64_t invalidations = 0;
  std::uint64_t evictions = 0;
  std::uint64_t queries = 0;
  std::uint64_t bytes = 0;
  std::uint64_t limit = 0;
  std::uint64_t suspended_tables = 0;
};

}  // namespace cbc::aware
