#pragma once

#include "cbc-core/edge/configuration.hpp"
#include "cbc-core/link/messages.hpp"
#include "cbc-core/net/channel.hpp"

namespace cbc::edge {

// Hears of the origin service's news after the result cache has, and before any session may rely on it.
class Follower {
 public:
  virtual ~Follower() = default;

  // True if it takes the news away, to hand it to Subscription::apply later.
  virtual bool hold(link::ToEdge&) { return false; }
  virtual void on_catalog(const sql::CatalogUpdate&) {}
  virtual void on_progress(link::Progress&) {}
  virtual void on_following(const link::FollowingRows&) {}
  virtual void on_assignment(link::Assignment&) {}
  virtual void on_link_lost() {}
};

// The edge's end of the link: applies what the origin service sends, and dials again whenever it breaks.
class Subscription final : public net::ChannelOwner, public std::enable_shared_from_this<Subscription> {
 public:
  // `on_settled` is called once, when the first attempt has brought a lease or has failed.
  Subscription(net::Loop& loop, session::Database& shared, Follower& follower,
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
  void apply(link::Refusal& refusal) { lose("it refuses, because " + refusal.reason); }
  void apply(sql::CatalogUpdate& update);
  void apply(link::Subscribed& subscribed) { shared_.templates.confirm_subscription(subscribed.channel); }
  void apply(link::Pong& pong);
  void apply(link::Progress& progress);
  void apply(link::FollowingRows& following) { follower_.on_following(following); }
  void apply(link::Relaying&);
  void apply(link::Assignment& assignment) { follower_.on_assignment(assignment); }

  net::Loop& loop_;
  session::Database& shared_;
  Follower& follower_;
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
