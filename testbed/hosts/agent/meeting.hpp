#pragma once

#include <map>
#include <string>
#include <vector>

#include "support/endpoint.hpp"
#include "support/file_descriptor.hpp"
#include "testbed/nodes/interruption.hpp"

namespace cbc::lab {

// Keeps hosts in step by messages, so that their clocks need not agree. All connect to the first, the
// chair, over the real network. Failures are SetupErrors that name the missing host.
class Meeting {
 public:
  struct Call {
    std::vector<std::string> hosts;
    Endpoint place;     // the chair's
    std::string token;  // that keeps strangers out
  };

  // Waits for all to come.
  Meeting(const Call& call, const std::string& own_name, Seconds patience);

  // Waits for all to call it, and returns the figures of all. The others return one trip after the chair.
  std::vector<double> pool(std::vector<double> figures, Seconds patience);

 private:
  void chair(const Call& call, Clock::time_point deadline);
  void attend(const Call& call, const std::string& own_name, Clock::time_point deadline);

  bool is_chair_;
  std::map<std::string, FileDescriptor> others_;
};

}  // namespace cbc::lab
