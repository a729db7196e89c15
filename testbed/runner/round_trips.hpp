#pragma once

#include <map>

#include "testbed/network/network.hpp"
#include "testbed/runner/faults.hpp"

namespace cbc::lab {

// Follows the time that a small packet takes over each link and back.
class RoundTrips {
 public:
  // The mean since the link's last sample: its delay as the faults have set it, and the wait in its queues.
  // Nothing if it was cut meanwhile.
  std::optional<std::chrono::duration<double>> next(const Link& link, const std::vector<Fault>& faults,
                                                    std::chrono::duration<double> time,
                                                    const Traffic& traffic);

 private:
  struct Last {
    std::chrono::microseconds time;
    double queueing_s2;
  };

  std::map<std::string, Last> last_;  // By link.
};

}  // namespace cbc::lab
