#pragma once

#include <mutex>
#include <string>
#include <vector>

#include "support/endpoint.hpp"
#include "testbed/sites/task.hpp"

namespace cbc::sites {

// The other sites that take a share of this one's browsers, as an on-demand edge lists them. Thread-safe.
class Rescuers {
 public:
  // Asks the edge's HTTP port for ever. While it does not answer, there are none.
  Task<> follow(Endpoint edge);

  // Empty if the browser stays here. All sites get equal shares, and one that joins or leaves moves only its
  // own.
  std::string site_for(std::uint64_t browser) const;

 private:
  mutable std::mutex mutex_;
  std::vector<std::string> sites_;
};

}  // namespace cbc::sites
