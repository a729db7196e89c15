#include "testbed/network/relay_connection.hpp"

#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>

#include <array>
#include <deque>

namespace cbc::lab {
namespace {

using TcpSocket = boost::asio::ip::tcp::socket;
using SharedSocket = std::shared_ptr<TcpSocket>;

constexpr std::size_t segment_payload = largest_packet - tcp_headers;

// One direction of one connection. It lives for as long as a handler of its own is pending.
class Pump : public std::enable_shared_from_this<Pump> {
 public:
  Pump(ShapingThread& thread, SharedSocket from, SharedSocket to, Lane& lane)
      : thread_{thread}, from_{std::move(from)}, to_{std::move(to)}, lane_{lane} {}

  void read() {
    if (reading_ || ended_ || abandoned_ || line_.size() >= lane_.window) return;
    reading_ = true;
    from_->async_read_some(boost::asio::buffer(buffer_),
                           [self = shared_from_this()](auto, std::size_t size) { self->hold(size); });
  }

 private:
  // One without bytes stands for the end of the stream, which takes its time like any other news.
  struct Segment {
    Clock::time_point due;
    std::string bytes;
  };

  void hold(std::size_t size) {
    reading_ = false;
    ended_ = size == 0;
    const auto now = Clock::now();
    std::string_view rest{buffer_.data(), size};
    do {
      const std::string_view payload = rest.substr(0, segment_payload);
      line_.push_back(
          {lane_.shaper.arrival(now, payload.size() + tcp_headers).value(), std::string{payload}});
      rest.remove_prefix(payload.size());
    } while (!rest.empty());
    lane_.queueing_s2 = lane_.shaper.queueing_s2();
    if (!sending_) await_due(now);
    read();
  }

  void await_due(Clock::time_point earliest) {
    sending_ = !line_.empty();
    if (!sending_) return;
    // Waiting for a slow reader is not the relay's lateness.
    const auto due = std::max(line_.front().due, earliest);
    timer_.expires_at(due);
    timer_.async_wait([self = shared_from_this(), due](auto) { self->send(due); });
  }

  void send(Clock::time_point planned) {
    const auto now = Clock::now();
    if (lane_.is_cut) return await_due(now + std::chrono::milliseconds{10});
    outgoing_.clear();
    for (; !line_.empty() && line_.front().due <= now; line_.pop_front()) {
      outgoing_ += line_.front().bytes;
      lane_.bytes += line_.front().bytes.size() + tcp_headers;
      thread_.count_delivery(std::max(planned, line_.front().due), now);
    }
    boost::asio::async_write(*to_, boost::asio::buffer(outgoing_),
                             [self = shared_from_this()](auto error, std::size_t) { self->sent(!error); });
  }

  void sent(bool taken) {
    boost::system::error_code ignored;
    if (!taken) {
      // The receiver is gone. This ends the pending read; the other pump brings the sender the news.
      from_->shutdown(TcpSocket::shutdown_receive, ignored);
      abandoned_ = true;
      return;
    }
    if (ended_ && line_.empty()) to_->shutdown(TcpSocket::shutdown_send, ignored);
    await_due(Clock::now() + bunch_interval);
    read();
  }

  ShapingThread& thread_;
  SharedSocket from_;
  SharedSocket to_;
  Lane& lane_;
  boost::asio::steady_timer timer_{thread_.events()};
  std::array<char, 8 * segment_payload> buffer_{};
  std::deque<Segment> line_;
  std::string outgoing_;
  bool reading_ = false;
  bool sending_ = false;
  bool ended_ = false;
  bool abandoned_ = false;
};

}  // namespace

void relay_connection(ShapingThread& thread, TcpSocket client, const boost::asio::ip::tcp::endpoint& server,
                      Lane& forth, Lane& back) {
  const auto near = std::make_shared<TcpSocket>(std::move(client));
  const auto far = std::make_shared<TcpSocket>(thread.events());
  far->async_connect(server, [&thread, &forth, &back, near, far](boost::system::error_code error) {
    if (error) return;
    near->set_option(boost::asio::ip::tcp::no_delay{true}, error);
    far->set_option(boost::asio::ip::tcp::no_delay{true}, error);
    std::make_shared<Pump>(thread, near, far, forth)->read();
    std::make_shared<Pump>(thread, far, near, back)->read();
  });
}

}  // namespace cbc::lab
