#pragma once

#include <cstdint>
#include <string>

namespace cbc::browsers {

struct Reply {
  // The HTTP code, "timeout" or "error".
  std::string status;
  // Why the request failed; empty if it did not.
  std::string problem;
  unsigned queries = 0;
  std::uint64_t query_microseconds = 0;
  std::string page;
};

}  // namespace cbc::browsers
