#pragma once

#include <boost/asio/posix/stream_descriptor.hpp>

#include <list>

#include "testbed/network/shaping_thread.hpp"

namespace cbc::lab {

// Carries IP packets between TUN devices and tunnels, on one thread. Set-up throws SetupError.
class PacketLines {
 public:
  using Port = boost::asio::posix::stream_descriptor;

  PacketLines();
  ~PacketLines();

  Port& add_device(const NetNamespace& where, const std::string& name);
  Port& add_tunnel(const Tunnel& tunnel);

  // Each joins one direction, before `start`.
  void shape(Port& from, Port& to, const LinkShape& shape, std::uint64_t seed);
  void pass(Port& from, Port& to);

  void start();
  void reshape(const Port& from, const LinkShape& shape);
  // As Traffic has it, for the direction that begins there.
  double queueing_s2(const Port& from) const;
  ShapingWork work() const { return started_ ? thread_.work() : ShapingWork{}; }

 private:
  class DelayLine;

  ShapingThread thread_;
  std::list<Port> ports_;
  std::list<DelayLine> lines_;
  bool started_ = false;
};

}  // namespace cbc::lab
