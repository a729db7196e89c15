#pragma once

#include <sys/types.h>

#include <cstdint>
#include <vector>

namespace cbc::lab {

struct Usage {
  double cpu_s = 0;
  double throttled_s = 0;
  std::uint64_t memory_bytes = 0;
};

// Of these processes and their descendants, from /proc: for nodes that have no cgroup.
// The memory is what they do not share.
Usage usage_of_processes(const std::vector<pid_t>& roots);

// The whole machine's busy time, and the memory in use.
Usage usage_of_host();

// Those that this process may run on.
int host_cores();
std::uint64_t host_memory_bytes();

}  // namespace cbc::lab
