#pragma once

#include <chrono>
#include <stdexcept>

// Signals as events: Ctrl-C becomes an exception at the next wait, so owners end in the normal way.
namespace cbc::lab {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

struct Interrupted : std::runtime_error {
  explicit Interrupted(int number) : std::runtime_error{"interrupted"}, signal{number} {}
  int signal;
};

// SIGINT, SIGTERM and SIGHUP. A hang-up that is ignored, as under nohup, stays ignored.
void catch_interruptions();
void throw_if_interrupted();

// Throws Interrupted.
void pause_until(Clock::time_point moment);
inline void pause_briefly() { pause_until(Clock::now() + std::chrono::milliseconds{10}); }

}  // namespace cbc::lab
