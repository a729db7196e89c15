#include "testbed/network/shaping_thread.hpp"

#include <pthread.h>

#include "support/system.hpp"

namespace cbc::lab {

void ShapingThread::start() {
  thread_ = std::thread{[this] {
    const auto keep_running = boost::asio::make_work_guard(events_);
    events_.run();
  }};
  pthread_getcpuclockid(thread_.native_handle(), &cpu_clock_);
  // A wire does not wait for a processor. Where this is not allowed, the count of late packets tells.
  const sched_param lowest_real_time{1};
  pthread_setschedparam(thread_.native_handle(), SCHED_FIFO, &lowest_real_time);
}

void ShapingThread::stop() {
  events_.stop();
  if (thread_.joinable()) thread_.join();
}

void ShapingThread::count_delivery(Clock::time_point due, Clock::time_point now) {
  ++packets_;
  late_ns_ += std::chrono::nanoseconds{now - due}.count();
  if (now - due > late_packet_threshold) ++late_packets_;
}

ShapingWork ShapingThread::work() const {
  return {seconds_on(cpu_clock_), packets_, late_packets_, late_ns_ / 1e9};
}

}  // namespace cbc::lab
