#pragma once

#include "cbc-core/content-aware/store/index.hpp"
#include "cbc-core/net/channel.hpp"
#include "cbc-core/session/shared.hpp"

namespace cbc::demand {
class OnDemand;
}

namespace cbc::pages {
class PageCache;
}

namespace cbc::edge {

// The edge's end of the link: applies what the origin service sends, and dials again whenever it breaks.
class Subscription final : public net::ChannelOwner, public std::enable_shared_from_this<Subscription> {
 public:
  // Those of the modes that need more than the result cache does. At most one is not null.
  struct Followers {
    aware::Index* copies = nullptr;
    demand::OnDemand* on_demand = nullptr;
    pages::PageCache* pages = nullptr;  // Holds the news back, and hands it to apply() later.
  };

  // `on_settled` is called once, when the first attempt has brought a lease or has failed.
  Subscription(net::Loop& loop, session::Shared& shared, Followers followers, Endpoint service,
               std::optional<net::TlsContext> tls, Duration lease, std::function<void()> on_settled);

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
  void apply(link::Refusal& refusal) { lose("it refuses, because " + refusal.reason); }
  void apply(sql::CatalogUpdate& update);
  void apply(link::Subscribed& subscribed) { shared_.templates.confirm_subscription(subscribed.channel); }
  void apply(link::Pong& pong);
  void apply(link::Progress& progress);
  void apply(link::FollowingRows& following);
  void apply(link::Relaying&);
  void apply(link::Assignment& assignment);

  net::Loop& loop_;
  session::Shared& shared_;
  Followers followers_;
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
