#pragma once

#include <string>

#include "testbed/nodes/interruption.hpp"

namespace cbc::lab {

// "45 s", "6 min 05 s" or "2 h 10 min"
std::string rough_time(Seconds span);

// Prints a line that stays, over the status line if there is one.
void say(const std::string& line);

// Which batch is running, and how long the experiment has left.
class Progress {
 public:
  // `load_time` is how long the browsers of one batch are active.
  Progress(std::size_t batches, Seconds load_time) : batches_{batches}, load_time_{load_time} {}

  void begin_batch(const std::string& description, Clock::time_point now);
  // On a terminal, a line that the next one overwrites.
  void show_status(std::string_view phase, Clock::time_point now) const;

  // From the mean of the finished batches, once there is one.
  Seconds time_left(Clock::time_point now) const;

 private:
  std::size_t batches_;
  Seconds load_time_;
  std::size_t begun_ = 0;
  Clock::time_point first_began_;
  Clock::time_point last_began_;
};

}  // namespace cbc::lab
