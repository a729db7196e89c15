#pragma once

#include <boost/asio/ip/tcp.hpp>

#include <atomic>
#include <utility>

#include "testbed/network/shaper.hpp"
#include "testbed/network/shaping_thread.hpp"

namespace cbc::lab {

// One direction of a relayed link. All connections over the link share it, and so share its rate.
struct Lane {
  Lane(const LinkShape& shape, std::uint64_t seed) : shaper{shape, seed}, window{shape.queue_packets()} {}

  // A stream can lose nothing, so a cut holds its bytes back.
  void reshape(LinkShape shape) {
    is_cut = std::exchange(shape.loss, 0) == 1;
    shaper.reshape(shape);
    window = shape.queue_packets();
  }

  Shaper shaper;
  bool is_cut = false;
  std::size_t window;  // the segments that one connection may have on their way
  std::atomic<std::uint64_t> bytes{0};
  std::atomic<double> queueing_s2{0};  // The shaper's, for other threads.
};

// Connects to `server` and carries bytes both ways until both sides have closed.
void relay_connection(ShapingThread& thread, boost::asio::ip::tcp::socket client,
                      const boost::asio::ip::tcp::endpoint& server, Lane& forth, Lane& back);

}  // namespace cbc::lab
