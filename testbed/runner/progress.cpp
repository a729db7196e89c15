#include "testbed/runner/progress.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

namespace cbc::lab {
namespace {

// Starting the services, and waiting for the last requests.
constexpr Seconds usual_overhead{5};

const char* erase_line() { return isatty(STDOUT_FILENO) ? "\r\x1b[K" : ""; }

// An experiment goes on when nobody reads its output any more.
void write_out(const std::string& text) {
  std::fputs(text.c_str(), stdout);
  std::fflush(stdout);
}

}  // namespace

std::string rough_time(Seconds span) {
  const long seconds = std::lround(span.count());
  if (seconds < 60) return fmt::format("{} s", seconds);
  if (seconds < 3600) return fmt::format("{} min {:02} s", seconds / 60, seconds % 60);
  return fmt::format("{} h {:02} min", seconds / 3600, seconds % 3600 / 60);
}

void say(const std::string& line) { write_out(erase_line() + line + '\n'); }

void Progress::begin_batch(const std::string& description, Clock::time_point now) {
  if (begun_++ == 0) first_began_ = now;
  last_began_ = now;
  say(fmt::format("[{}/{}] {} (about {} left)", begun_, batches_, description, rough_time(time_left(now))));
}

void Progress::show_status(std::string_view phase, Clock::time_point now) const {
  if (!isatty(STDOUT_FILENO)) return;
  write_out(fmt::format("{}  {}; about {} left", erase_line(), phase, rough_time(time_left(now))));
}

Seconds Progress::time_left(Clock::time_point now) const {
  const Seconds each =
      begun_ > 1 ? Seconds{last_began_ - first_began_} / (begun_ - 1) : load_time_ + usual_overhead;
  return (batches_ - begun_) * each + std::max<Seconds>(Seconds{0}, each - (now - last_began_));
}

}  // namespace cbc::lab
