#include "testbed/nodes/interruption.hpp"

#include <algorithm>
#include <atomic>
#include <csignal>
#include <thread>

namespace cbc::lab {
namespace {

std::atomic<int> caught_signal{0};

void remember_signal(int number) { caught_signal = number; }

}  // namespace

void catch_interruptions() {
  std::signal(SIGINT, remember_signal);
  std::signal(SIGTERM, remember_signal);
  if (std::signal(SIGHUP, remember_signal) == SIG_IGN) std::signal(SIGHUP, SIG_IGN);
}

void throw_if_interrupted() {
  if (caught_signal != 0) throw Interrupted{caught_signal};
}

void pause_until(Clock::time_point moment) {
  do {
    throw_if_interrupted();
    std::this_thread::sleep_until(std::min(moment, Clock::now() + std::chrono::milliseconds{50}));
  } while (Clock::now() < moment);
}

}  // namespace cbc::lab
