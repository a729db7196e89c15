#include "testbed/network/packet_lines.hpp"

#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <array>
#include <atomic>
#include <deque>

#include "support/system.hpp"
#include "testbed/network/shaper.hpp"
#include "testbed/nodes/sockets.hpp"

namespace cbc::lab {
namespace {

// As for an acknowledgement on a link with no delay.
constexpr std::chrono::microseconds not_worth_a_timer{20};
constexpr int tunnel_buffer_bytes = 8 << 20;

FileDescriptor create_tun_device(const NetNamespace& where, const std::string& name) {
  FileDescriptor device;
  where.inside([&] {
    device.reset(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC));
    if (!device) fail_with_errno("open /dev/net/tun", "this needs that device and the kernel module tun");
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_flags = IFF_TUN | IFF_NO_PI;
    if (ioctl(device.get(), TUNSETIFF, &request) != 0) {
      fail_with_errno("create a TUN device", "this needs root (CAP_NET_ADMIN)");
    }
  });
  return device;
}

// Connected, so that it takes datagrams from the other machine alone.
FileDescriptor open_tunnel(const Tunnel& tunnel) {
  FileDescriptor socket = socket_in(nullptr, SOCK_DGRAM);
  // A link's packets are as large as on one machine, so their datagrams may have to be fragmented.
  set_option(socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
  for (const int buffer : {SO_RCVBUFFORCE, SO_SNDBUFFORCE})
    set_option(socket, SOL_SOCKET, buffer, tunnel_buffer_bytes);
  bind_to_own_or_any(socket, tunnel.here);
  connect_to(socket, tunnel.there);
  return socket;
}

}  // namespace

// One direction of a link. Without a shape it only passes packets on.
class PacketLines::DelayLine {
 public:
  DelayLine(ShapingThread& thread, Port& from, Port& to, std::optional<Shaper> shaper, std::size_t capacity)
      : thread_{thread}, from_{from}, to_{to}, shaper_{shaper}, capacity_{capacity} {
    take_next();
  }

  void reshape(const Port& from, const LinkShape& shape) {
    if (&from != &from_ || !shaper_) return;
    shaper_->reshape(shape);
    capacity_ = shape.queue_packets();
  }

  double queueing_s2(const Port& from) const { return &from == &from_ ? queueing_s2_.load() : 0; }

 private:
  struct Packet {
    Clock::time_point due;
    std::string bytes;
  };

  void take_next() {
    from_.async_read_some(boost::asio::buffer(buffer_), [this](auto error, std::size_t size) {
      // A tunnel has an error for each datagram that was refused, as when the other machine has yet to start.
      if (error == boost::asio::error::operation_aborted || error.value() == EBADFD) return;
      if (!error) shaper_ ? hold(size) : send({buffer_.data(), size});
      take_next();
    });
  }

  void hold(std::size_t size) {
    if (line_.size() >= capacity_) return;
    const auto due = shaper_->arrival(Clock::now(), size);
    if (!due) return;
    queueing_s2_.store(shaper_->queueing_s2(), std::memory_order_relaxed);
    line_.push_back({*due, {buffer_.data(), size}});
    if (line_.size() > 1) return;
    if (*due > Clock::now() + not_worth_a_timer) return deliver_at(*due);
    while (Clock::now() < *due) {
    }
    deliver();
  }

  // A packet that the far side refuses is lost, as on a wire.
  void send(std::string_view packet) {
    boost::system::error_code refused;
    to_.write_some(boost::asio::buffer(packet), refused);
  }

  void deliver() {
    for (const auto now = Clock::now(); !line_.empty() && line_.front().due <= now; line_.pop_front()) {
      send(line_.front().bytes);
      thread_.count_delivery(line_.front().due, now);
    }
    if (!line_.empty()) deliver_at(std::max(line_.front().due, Clock::now() + bunch_interval));
  }

  void deliver_at(Clock::time_point moment) {
    timer_.expires_at(moment);
    timer_.async_wait([this](auto error) {
      if (!error) deliver();
    });
  }

  ShapingThread& thread_;
  Port& from_;
  Port& to_;
  std::optional<Shaper> shaper_;
  std::size_t capacity_;
  boost::asio::steady_timer timer_{thread_.events()};
  std::array<char, largest_packet> buffer_{};
  std::deque<Packet> line_;
  std::atomic<double> queueing_s2_ = 0;  // The shaper's, for other threads.
};

PacketLines::PacketLines() = default;

PacketLines::~PacketLines() { thread_.stop(); }

PacketLines::Port& PacketLines::add_device(const NetNamespace& where, const std::string& name) {
  return ports_.emplace_back(thread_.events(), create_tun_device(where, name).release());
}

PacketLines::Port& PacketLines::add_tunnel(const Tunnel& tunnel) {
  Port& port = ports_.emplace_back(thread_.events(), open_tunnel(tunnel).release());
  port.non_blocking(true);
  return port;
}

void PacketLines::shape(Port& from, Port& to, const LinkShape& shape, std::uint64_t seed) {
  lines_.emplace_back(thread_, from, to, Shaper{shape, seed}, shape.queue_packets());
}

void PacketLines::pass(Port& from, Port& to) { lines_.emplace_back(thread_, from, to, std::nullopt, 0); }

void PacketLines::reshape(const Port& from, const LinkShape& shape) {
  boost::asio::post(thread_.events(), [this, &from, shape] {
    for (DelayLine& line : lines_) line.reshape(from, shape);
  });
}

double PacketLines::queueing_s2(const Port& from) const {
  double sum = 0;
  for (const DelayLine& line : lines_) sum += line.queueing_s2(from);
  return sum;
}

void PacketLines::start() {
  started_ = !lines_.empty();
  if (started_) thread_.start();
}

}  // namespace cbc::lab
