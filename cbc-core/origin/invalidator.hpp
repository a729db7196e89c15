#pragma once

#include <list>
#include <optional>

#include "cbc-core/net/channel.hpp"
#include "cbc-core/modes/on-demand/registry.hpp"
#include "cbc-core/origin/news.hpp"
#include "cbc-core/origin/requests.hpp"

namespace cbc::origin {

// Passes news and other edges' reports to each edge, less the changes on channels that it has not subscribed
// to. On the same links it keeps the registry of rescuers.
class Invalidator {
 public:
  Invalidator(net::Loop& loop, Requests& requests) : loop_{loop}, requests_{requests} {}
  ~Invalidator();

  // Takes over the channel of an edge that has said hello, or returns why not.
  std::optional<std::string> admit(std::shared_ptr<net::SocketChannel> channel);
  void publish(News news);

  // Edges are served only between these two. Losing the link is how they learn of a gap.
  void on_stream_started() { outage_.clear(); }
  void on_stream_lost(const std::string& reason);

 private:
  class Subscriber;

  bool takes_reports() const { return catalog_.globals().change_source == sql::ChangeSource::templates; }
  void relay(std::vector<cache::Change> changes, const Subscriber* reporter);

  net::Loop& loop_;
  Requests& requests_;
  std::string outage_ = "the change stream has not started";
  sql::Catalog catalog_;
  link::Progress positions_;
  std::map<sql::Oid, cache::Position> last_changes_;
  demand::Registry registry_;
  demand::Registry::Id admissions_ = 0;
  std::list<std::shared_ptr<Subscriber>> subscribers_;
};

}  // namespace cbc::origin
