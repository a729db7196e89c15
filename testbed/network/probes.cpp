#include "testbed/network/probes.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>

#include "support/system.hpp"
#include "testbed/nodes/sockets.hpp"

namespace cbc::lab {

using namespace std::chrono_literals;

namespace {

// For the last message to arrive on a busy machine.
constexpr auto probe_slack = 100ms;

Clock::time_point after(Clock::time_point start, Seconds span) {
  return start + std::chrono::duration_cast<Clock::duration>(span);
}

Seconds longest_round_trip(const LinkShape& shape) { return shape.rtt + 2 * shape.jitter; }

Seconds time_on_wire(const LinkShape& shape, std::size_t bytes) {
  return Seconds{shape.bits_per_second ? bytes * 8 / *shape.bits_per_second : 0};
}

void await_input(const Wire& wire, Clock::time_point deadline) {
  throw_if_interrupted();
  const auto wait = std::clamp<std::chrono::nanoseconds>(deadline - Clock::now(), 0ns, 50ms);
  const timespec timeout{0, wait.count()};
  std::array<pollfd, 2> sockets{{{wire.near.get(), POLLIN}, {wire.far.get(), POLLIN}}};
  ppoll(sockets.data(), sockets.size(), &timeout, nullptr);
}

ssize_t offer(const FileDescriptor& socket, const void* bytes, std::size_t size) {
  return send(socket.get(), bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL);
}

FileDescriptor end_of_wire(const Network& network, const std::string& node, bool udp) {
  return network.holds(node) ? socket_in(network.namespace_of(node), udp ? SOCK_DGRAM : SOCK_STREAM)
                             : FileDescriptor{};
}

std::size_t drain(const FileDescriptor& socket) {
  std::array<char, 1 << 16> bytes;
  std::size_t total = 0;
  for (ssize_t size = 0; (size = recv(socket.get(), bytes.data(), bytes.size(), MSG_DONTWAIT)) > 0;) {
    total += size;
  }
  return total;
}

// Sends `message` every `interval` from the start, catching up after a delay.
class PacedSender {
 public:
  PacedSender(const FileDescriptor& socket, std::size_t size, Seconds interval)
      : socket_{socket}, message_(size, 'x'), interval_{interval} {}

  Clock::time_point next() const { return after(start_, sent_ * interval_); }
  long sent() const { return sent_; }

  // In bursts of limited length, so that the receiver gets its turn.
  void catch_up(long most = std::numeric_limits<long>::max()) {
    for (int burst = 0; burst < 64 && sent_ < most && next() <= Clock::now(); ++burst, ++sent_) {
      offer(socket_, message_.data(), message_.size());
    }
  }

 private:
  const FileDescriptor& socket_;
  std::string message_;
  Seconds interval_;
  Clock::time_point start_ = Clock::now();
  long sent_ = 0;
};

}  // namespace

Wire::Wire(Network& network, const std::string& from, const std::string& to, bool prefer_udp)
    : udp{prefer_udp && (network.namespace_of(from) || !network.holds(from))},
      near{end_of_wire(network, from, udp)},
      far{end_of_wire(network, to, udp)} {
  const Endpoint server = network.open_address(to);
  if (far) bind_to(far, server);
  if (udp) {
    const Endpoint client = network.open_address(from);
    if (near) bind_to(near, client);
    if (near) connect_to(near, server);
    if (far) connect_to(far, client);
    set_option(far, SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20);
    return;
  }
  const timeval patience{60, 0};
  setsockopt(far.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  listen(far.get(), 1);
  connect_to(near, network.route(from, to, server));
  FileDescriptor accepted{accept4(far.get(), nullptr, nullptr, SOCK_CLOEXEC)};
  throw_if_interrupted();
  if (!accepted) fail_with_errno("connect " + from + " to " + to);
  far = std::move(accepted);
  set_option(near, IPPROTO_TCP, TCP_NODELAY, 1);
  set_option(far, IPPROTO_TCP, TCP_NODELAY, 1);
}

std::vector<double> probe_round_trips(const Wire& wire, const LinkShape& shape, int count) {
  // Far enough apart that no message waits behind the one before it.
  const Seconds gap = 4ms + 4 * shape.jitter + time_on_wire(shape, probe_bytes + wire.headers());
  const auto start = Clock::now();
  const auto deadline = after(start, count * gap + longest_round_trip(shape) + probe_slack);
  std::vector<double> trips;
  Clock::time_point stamp;
  static_assert(sizeof stamp == probe_bytes);
  const auto receive = [&](const FileDescriptor& socket) {
    return recv(socket.get(), &stamp, sizeof stamp, MSG_DONTWAIT) == sizeof stamp;
  };
  for (int sent = wire.near ? 0 : count; std::ssize(trips) < count && Clock::now() < deadline;) {
    await_input(wire, sent < count ? after(start, sent * gap) : deadline);
    while (receive(wire.far)) offer(wire.far, &stamp, sizeof stamp);
    while (receive(wire.near)) trips.push_back(Seconds{Clock::now() - stamp}.count() * 1e3);
    stamp = Clock::now();
    if (sent < count && stamp >= after(start, sent * gap)) sent += offer(wire.near, &stamp, sizeof stamp) > 0;
  }
  return trips;
}

double probe_payload_rate(const Wire& wire, const LinkShape& shape, Seconds settling, Seconds window) {
  constexpr double overload = 1.3;
  PacedSender sender{wire.near, largest_packet - wire.headers(),
                     time_on_wire(shape, largest_packet) * (1 - shape.loss) / overload};
  const auto opens = after(Clock::now(), longest_round_trip(shape) / 2 + settling);
  const auto closes = after(opens, window);
  // From one arrival to another, so that no part of a packet is counted or missed.
  std::optional<Clock::time_point> first;
  Clock::time_point last;
  std::size_t bytes = 0;
  while (Clock::now() < closes) {
    sender.catch_up();
    await_input(wire, std::max(sender.next(), Clock::now() + 1ms));
    const std::size_t arrived = drain(wire.far);
    if (arrived == 0 || Clock::now() < opens) continue;
    last = Clock::now();
    if (first) bytes += arrived;
    first = first.value_or(last);
  }
  return bytes == 0 ? 0 : bytes * 8 / Seconds{last - *first}.count();
}

int probe_arrivals(const Wire& wire, const LinkShape& shape, int count) {
  // Slowly enough that neither the rate nor the queue's length drops any.
  const Seconds gap = std::max({Seconds{200us}, 2 * time_on_wire(shape, probe_bytes + udp_headers),
                                longest_round_trip(shape) / shape.queue_packets()});
  PacedSender sender{wire.near, probe_bytes, gap};
  std::size_t bytes = 0;
  for (auto deadline = Clock::time_point::max(); Clock::now() < deadline;) {
    if (sender.sent() < count) {
      sender.catch_up(count);
      deadline = after(Clock::now(), gap + longest_round_trip(shape) + probe_slack);
    }
    await_input(wire, sender.sent() < count ? sender.next() : deadline);
    bytes += drain(wire.far);
  }
  return static_cast<int>(bytes / probe_bytes);
}

}  // namespace cbc::lab
