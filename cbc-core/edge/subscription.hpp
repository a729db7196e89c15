#pragma once

#include "cbc-core/edge/configuration.hpp"
#include "cbc-core/link/messages.hpp"
#include "cbc-core/net/channel.hpp"

namespace cbc::edge {

// A Subscription is the edge's end of the link. It applies what the origin service sends, and dials again
// whenever it breaks.
class Subscription final : public net::ChannelOwner, public std::enable_shared_from_this<Subscription> {
 public:
  // `on_settled` is called once, when the first attempt has brought a lease or has failed.
  Subscription(net::Loop& loop, session::Database& database, RunningMode& running,
               const Configuration& configuration, std::optional<net::TlsContext> tls,
               std::function<void()> on_settled);

  void start();
  void stop();
  // Without a link it is dropped, as is all that depended on it.
  void send(const link::ToOrigin& request);
  void report(std::vector<cache::Change> changes);
  void on_channel_event() override;
  void apply(link::ToEdge& news);
  void lose(const std::string& reason);

  // Why there is no link. Empty while there is one.
  const std::string& outage() const { return outage_; }

 private:
  void receive(link::ToEdge news);
  void greet(const sql::CatalogUpdate& first);
  void apply_catalog(link::ToEdge& news);
  void apply_progress(link::ToEdge& news);
  void on_pong(const link::Pong& pong);

  net::Loop& loop_;
  session::Database& database_;
  RunningMode& running_;
  const Mode& mode_;
  Endpoint service_;
  std::optional<net::TlsContext> tls_;
  Duration longest_silence_;
  std::function<void()> on_settled_;
  net::Timer timer_;
  std::shared_ptr<net::SocketChannel> channel_;
  TimePoint heard_at_;
  bool has_catalog_ = false;
  std::uint64_t epochs_ = 0;
  std::string outage_ = "not connected yet";
};

}  // namespace cbc::edge
