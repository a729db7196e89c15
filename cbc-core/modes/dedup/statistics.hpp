#pragma once

#include <cstdint>
#include <string>

namespace cbc::dedup {

// Statistics counts what an edge's relay link has carried and saved.
struct Statistics {
  std::string outage = "not connected yet";  // Empty while there is a link.
  std::uint64_t reply_bytes = 0;
  std::uint64_t link_bytes = 0;
  std::uint64_t whole_hits = 0;
  std::uint64_t fragment_hits = 0;
  std::uint64_t fetches = 0;
  std::uint64_t store_bytes = 0;
  std::uint64_t relayed_logins = 0;
  std::uint64_t direct_logins = 0;
};

}  // namespace cbc::dedup
