#pragma once

#include <list>
#include <optional>

#include "cbc-core/net/channel.hpp"
#include "cbc-core/origin/follower.hpp"

namespace cbc::origin {

// Passes the follower's news to each edge, less the changes to tables that it has not subscribed to.
class Invalidator {
 public:
  Invalidator(net::Loop& loop, Requests& requests, std::optional<net::TlsContext> tls)
      : loop_{loop}, requests_{requests}, tls_{std::move(tls)} {}
  ~Invalidator();

  void accept(FileDescriptor socket);
  void publish(News news);

  // Edges are served only between these two. Losing the link is how they learn of a gap.
  void on_stream_started() { outage_.clear(); }
  void on_stream_lost(const std::string& reason);

 private:
  class Subscriber;

  net::Loop& loop_;
  Requests& requests_;
  std::optional<net::TlsContext> tls_;
  std::string outage_ = "the change stream has not started";
  std::string last_rejection_;
  sql::Catalog catalog_;
  link::Progress positions_;
  std::map<sql::Oid, cache::Position> last_changes_;
  std::list<std::shared_ptr<Subscriber>> subscribers_;
};

}  // namespace cbc::origin
