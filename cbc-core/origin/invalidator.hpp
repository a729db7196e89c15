#pragma once

#include <list>
#include <optional>

#include "cbc-core/origin/mode_part.hpp"
#include "cbc-core/origin/requests.hpp"

namespace cbc::origin {

// The Invalidator passes news and other edges' reports to each edge in their order, less the changes on
// channels that the edge has not subscribed to. An edge either hears all of them or loses its link.
class Invalidator {
 public:
  Invalidator(net::Loop& loop, Requests& requests, const ModeServices& modes)
      : loop_{loop}, requests_{requests}, modes_{modes} {}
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
  void pass_on(std::vector<cache::Change> changes, const Subscriber* reporter);

  net::Loop& loop_;
  Requests& requests_;
  const ModeServices& modes_;
  std::string outage_ = "the change stream has not started";
  sql::Catalog catalog_;
  link::Progress positions_;
  std::map<sql::Oid, cache::Position> last_changes_;
  EdgeId admissions_ = 0;
  std::list<std::shared_ptr<Subscriber>> subscribers_;
};

}  // namespace cbc::origin
