#pragma once

#include "support/child_process.hpp"
#include "testbed/nodes/scratch.hpp"

namespace cbc::lab {

// A child that carries its lab's badge, so that the janitor knows it. Start it from the main thread.
class Process : public ChildProcess {
 public:
  Process(const Scratch& scratch, const Launch& launch) : ChildProcess{launch, scratch.badge()} {}

  // Throws Interrupted, or SetupError unless the process succeeds.
  void finish();
};

// Runs a command to its end and returns what it printed. Throws like Process::finish.
std::string run_to_end(Scratch& scratch, Launch launch);

}  // namespace cbc::lab
