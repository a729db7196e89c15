#pragma once

#include <libpq-fe.h>

#include "emulated-browsers/breakdown.hpp"

namespace cbc::sites {

// Tells what one query waits for. A proxy that reports it knows best; without one, the clock tells how long,
// and the database's place tells whether that was a trip.
class WaitMeter {
 public:
  // As the query is sent.
  WaitMeter(const PGconn& connection, bool is_across_wan);

  // Whenever some of the reply has been read.
  void on_input();
  browsers::Breakdown finish() const;

 private:
  using Clock = std::chrono::steady_clock;

  const PGconn& connection_;
  bool is_across_wan_;
  std::optional<browsers::Breakdown> reported_before_;
  Clock::time_point sent_at_ = Clock::now();
  std::optional<Clock::time_point> first_input_at_;
  Clock::duration transfer_{};
};

}  // namespace cbc::sites
