#pragma once

#include <map>
#include <mutex>
#include <set>

#include "cbc-core/edge/configuration.hpp"
#include "cbc-core/net/loop.hpp"

namespace cbc::dedup {
class Tunnel;
}

namespace cbc::pages {
class Sniffer;
}

namespace cbc::edge {

// Where a session's statements run. A reload may have named other servers since it began.
struct Servers {
  Endpoint upstream;
  std::optional<Endpoint> replica;
  std::string standby_key;
};

// By the only thing that a cancel request names: the session's key at the origin.
class SessionServers {
 public:
  void set(const std::string& key, Servers servers) {
    const std::lock_guard lock{mutex_};
    by_key_[key] = std::move(servers);
  }

  void remove(const std::string& key) {
    const std::lock_guard lock{mutex_};
    by_key_.erase(key);
  }

  std::optional<Servers> find(const std::string& key) const {
    const std::lock_guard lock{mutex_};
    const auto found = by_key_.find(key);
    return found == by_key_.end() ? std::nullopt : std::optional{found->second};
  }

 private:
  mutable std::mutex mutex_;
  std::map<std::string, Servers> by_key_;
};

// What the connections of all threads have in common.
struct Clients {
  std::atomic<std::size_t> connected = 0;
  std::atomic<std::size_t> admitted = 0;
  SessionServers servers;
  dedup::Tunnel* tunnel = nullptr;  // Null if they reach the database themselves.
  pages::Sniffer* sniffer = nullptr;
};

class Connection;

// One thread's loop and connections.
struct Thread {
  Thread(session::Database& shared, Clients& all) : worker{shared}, clients{all} {}

  session::Worker worker;
  Clients& clients;
  std::set<Connection*> connections;
  net::Loop loop;
};

}  // namespace cbc::edge
