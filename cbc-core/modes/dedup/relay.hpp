#pragma once

#include <list>

#include "cbc-core/link/relay_terms.hpp"
#include "cbc-core/upstream/upstream.hpp"

namespace cbc::dedup {

// The database, as the origin service reaches it.
struct Destination {
  UpstreamAddress route;
  // pg_hba.conf sees the service's address, which it may trust more than it would the edge's. So unless all
  // are admitted, a login must give a password, and must be an ordinary one to `database`.
  bool admits_all = false;
  std::string database;
};

// The origin service's relay links: each carries the database connections of one edge.
class Relay {
 public:
  explicit Relay(net::Loop& loop) : loop_{loop} {}
  ~Relay();

  // For new connections. Set before the first link.
  void set_destination(Destination destination) { destination_ = std::move(destination); }

  void admit(const std::shared_ptr<net::SocketChannel>& channel, const link::RelayTerms& terms);
  // Assumes from now on that no edge holds anything.
  void forget();

 private:
  class Link;

  net::Loop& loop_;
  std::optional<Destination> destination_;
  std::list<std::weak_ptr<Link>> links_;
};

}  // namespace cbc::dedup
