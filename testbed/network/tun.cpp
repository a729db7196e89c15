// For kernels without netem: each link is two TUN devices with a delay line between them.
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/steady_timer.hpp>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <array>
#include <deque>
#include <list>

#include "support/system.hpp"
#include "testbed/network/namespace_network.hpp"
#include "testbed/network/shaper.hpp"
#include "testbed/network/shaping_thread.hpp"

namespace cbc::lab {
namespace {

using TunDevice = boost::asio::posix::stream_descriptor;

// As for an acknowledgement on a link with no delay.
constexpr std::chrono::microseconds not_worth_a_timer{20};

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

// One direction of a link.
class DelayLine {
 public:
  DelayLine(ShapingThread& thread, TunDevice& from, TunDevice& to, const LinkShape& shape, std::uint64_t seed)
      : thread_{thread}, from_{from}, to_{to}, shaper_{shape, seed}, capacity_{shape.queue_packets()} {
    take_next();
  }

 private:
  struct Packet {
    Clock::time_point due;
    std::string bytes;
  };

  void take_next() {
    from_.async_read_some(boost::asio::buffer(buffer_), [this](auto error, std::size_t size) {
      if (error) return;
      hold(size);
      take_next();
    });
  }

  void hold(std::size_t size) {
    if (line_.size() >= capacity_) return;
    const auto due = shaper_.arrival(Clock::now(), size);
    if (!due) return;
    line_.push_back({*due, {buffer_.data(), size}});
    if (line_.size() > 1) return;
    if (*due > Clock::now() + not_worth_a_timer) return deliver_at(*due);
    while (Clock::now() < *due) {
    }
    deliver();
  }

  void deliver() {
    for (const auto now = Clock::now(); !line_.empty() && line_.front().due <= now; line_.pop_front()) {
      // A packet that the far device refuses is lost, as on a wire.
      boost::system::error_code refused;
      to_.write_some(boost::asio::buffer(line_.front().bytes), refused);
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
  TunDevice& from_;
  TunDevice& to_;
  Shaper shaper_;
  std::size_t capacity_;
  boost::asio::steady_timer timer_{thread_.events()};
  std::array<char, largest_packet> buffer_{};
  std::deque<Packet> line_;
};

class TunNetwork : public NamespaceNetwork {
 public:
  TunNetwork(Scratch& scratch, const Topology& topology, std::uint64_t seed)
      : NamespaceNetwork{scratch, topology, 0} {
    std::mt19937_64 seeds{seed};
    for (const Link& link : topology) {
      TunDevice& lower = add_device(link.lower, link);
      TunDevice& upper = add_device(link.upper, link);
      lines_.emplace_back(thread_, lower, upper, link.shape, seeds());
      lines_.emplace_back(thread_, upper, lower, link.shape, seeds());
    }
    add_routes(topology);
    thread_.start();
  }
  ~TunNetwork() override { thread_.stop(); }

  ShapingWork work() const override { return thread_.work(); }

 private:
  TunDevice& add_device(const std::string& node, const Link& link) {
    return devices_.emplace_back(thread_.events(),
                                 create_tun_device(*namespace_of(node), link.name).release());
  }

  ShapingThread thread_;
  std::list<TunDevice> devices_;
  std::list<DelayLine> lines_;
};

}  // namespace

std::unique_ptr<Network> build_tun_network(Scratch& scratch, const Topology& topology, std::uint64_t seed) {
  return std::make_unique<TunNetwork>(scratch, topology, seed);
}

}  // namespace cbc::lab
