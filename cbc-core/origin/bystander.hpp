#pragma once

#include <functional>

#include "cbc-core/origin/news.hpp"
#include "cbc-core/origin/requests.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"

namespace cbc::origin {

// Takes the follower's place in a service that only relays. It notices when the database goes, which may then
// come back on another of the connection string's hosts.
class Bystander {
 public:
  Bystander(const std::string& connection_string, Requests& requests, const std::function<void(News)>&)
      : requests_{requests},
        database_{connection_string, BlockingConnection::Use::queries, requests.stopping()} {}

  void step() {
    if (!requests_.await_bell()) database_.query("");
  }

  const BlockingConnection& database() const { return database_; }

 private:
  Requests& requests_;
  BlockingConnection database_;
};

}  // namespace cbc::origin
