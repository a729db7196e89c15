#include "testbed/nodes/process.hpp"

#include "testbed/nodes/interruption.hpp"

namespace cbc::lab {

void Process::finish() {
  while (running()) pause_until(Clock::now() + std::chrono::milliseconds{2});
  require_success();
}

std::string run_to_end(Scratch& scratch, Launch launch) {
  if (launch.log.empty()) launch.log = scratch.new_path("log");
  Process process{scratch, launch};
  process.finish();
  return process.output();
}

}  // namespace cbc::lab
