// For users without privileges: all nodes share the host's loopback, and each route is a TCP relay.
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <fmt/format.h>

#include <list>
#include <map>

#include "support/error.hpp"
#include "testbed/network/relay_connection.hpp"
#include "testbed/nodes/sockets.hpp"

namespace cbc::lab {
namespace {

using boost::asio::ip::tcp;

class Relay {
 public:
  Relay(ShapingThread& thread, const Endpoint& server, Lane& forth, Lane& back)
      : thread_{thread},
        server_{boost::asio::ip::make_address(server.host), server.port},
        forth_{forth},
        back_{back} {}

  std::uint16_t port() const { return acceptor_.local_endpoint().port(); }

  void accept() {
    acceptor_.async_accept([this](boost::system::error_code error, tcp::socket client) {
      if (error) return accept_later();
      relay_connection(thread_, std::move(client), server_, forth_, back_);
      accept();
    });
  }

 private:
  // Out of descriptors, trying again at once would spin.
  void accept_later() {
    pause_.expires_after(std::chrono::milliseconds{10});
    pause_.async_wait([this](auto) { accept(); });
  }

  ShapingThread& thread_;
  tcp::endpoint server_;
  Lane& forth_;
  Lane& back_;
  tcp::acceptor acceptor_{thread_.events(), {boost::asio::ip::address_v4::loopback(), 0}};
  boost::asio::steady_timer pause_{thread_.events()};
};

class RelayNetwork : public Network {
 public:
  RelayNetwork(const Topology& topology, std::uint64_t seed) {
    std::mt19937_64 seeds{seed};
    for (const Link& link : topology) {
      if (link.shape.loss > 0) {
        throw SetupError{fmt::format(
            "a relay cannot drop packets, and {} has a loss of {:g}%; remove the loss, or run as root with "
            "the netem or tun back end",
            link.name, link.shape.loss * 100)};
      }
      lanes_.try_emplace({link.lower, link.upper}, link.shape, seeds());
      lanes_.try_emplace({link.upper, link.lower}, link.shape, seeds());
    }
    thread_.start();
  }
  ~RelayNetwork() override { thread_.stop(); }

  Endpoint open_address(const std::string& /*node*/) override { return ports_.emplace_back().address(); }
  Endpoint local_address(const std::string& node) override { return open_address(node); }

  Endpoint route(const std::string& from, const std::string& to, const Endpoint& server) override {
    Relay& relay = relays_.emplace_back(thread_, server, lanes_.at({from, to}), lanes_.at({to, from}));
    const std::uint16_t port = relay.port();
    boost::asio::post(thread_.events(), [&relay] { relay.accept(); });
    return {"127.0.0.1", port};
  }

  const NetNamespace* namespace_of(const std::string& /*node*/) const override { return nullptr; }

  Traffic traffic(const Link& link) const override {
    const Lane &up = lanes_.at({link.lower, link.upper}), &down = lanes_.at({link.upper, link.lower});
    return {up.bytes, down.bytes, up.queueing_s2 + down.queueing_s2};
  }

  ShapingWork work() const override { return thread_.work(); }

  void reshape(const Link& link) override {
    boost::asio::post(thread_.events(), [this, link] {
      lanes_.at({link.lower, link.upper}).reshape(link.shape);
      lanes_.at({link.upper, link.lower}).reshape(link.shape);
    });
  }

 private:
  std::map<std::pair<std::string, std::string>, Lane> lanes_;  // by (from, to)
  ShapingThread thread_;
  std::list<Relay> relays_;
  std::vector<ReservedPort> ports_;
};

}  // namespace

std::unique_ptr<Network> build_relay_network(Scratch& /*scratch*/, const Topology& topology,
                                             std::uint64_t seed, const Portion& /*portion*/) {
  return std::make_unique<RelayNetwork>(topology, seed);
}

}  // namespace cbc::lab
