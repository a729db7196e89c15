#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "emulated-browsers/breakdown.hpp"

namespace cbc::browsers {

struct Reply {
  bool redirects() const { return status.starts_with('3') && !location.empty(); }

  // The HTTP code, "timeout" or "error".
  std::string status;
  // Why the request failed; empty if it did not.
  std::string problem;
  std::optional<unsigned> queries;
  std::uint64_t query_microseconds = 0;
  std::string page;
  std::string location;
  std::vector<std::string> cookies;
  std::optional<Breakdown> breakdown;
  bool is_from_page_cache = false;
};

}  // namespace cbc::browsers
