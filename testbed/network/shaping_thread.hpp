#pragma once

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>

#include <atomic>
#include <thread>

#include "testbed/network/network.hpp"
#include "testbed/nodes/interruption.hpp"

namespace cbc::lab {

// Setting a timer costs tens of microseconds in a virtual machine, so a train of packets is delivered in
// bunches this far apart, as by a network card that moderates its interrupts.
inline constexpr std::chrono::microseconds bunch_interval{400};

// The thread on which a user-space back end holds packets back. It keeps account of its own punctuality.
class ShapingThread {
 public:
  ShapingThread() = default;
  ~ShapingThread() { stop(); }

  boost::asio::io_context& events() { return events_; }
  void start();
  // Call before destroying anything that the handlers use.
  void stop();

  void count_delivery(Clock::time_point due, Clock::time_point now);
  ShapingWork work() const;

 private:
  boost::asio::io_context events_{1};
  std::atomic<std::uint64_t> packets_{0};
  std::atomic<std::uint64_t> late_packets_{0};
  std::atomic<std::int64_t> late_ns_{0};
  clockid_t cpu_clock_{};
  std::thread thread_;
};

}  // namespace cbc::lab
