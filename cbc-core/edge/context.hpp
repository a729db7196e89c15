#pragma once

#include <map>
#include <mutex>
#include <set>

#include "cbc-core/edge/configuration.hpp"
#include "cbc-core/edge/login_records.hpp"
#include "cbc-core/net/loop.hpp"

namespace cbc::edge {

// Servers are where a session's statements run. A reload may have named other servers since it began.
struct Servers {
  Endpoint upstream;
  std::optional<Endpoint> replica;
  std::string standby_key;
};

// SessionServers finds them by the only thing that a cancel request names: the session's key at the origin.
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

// A Tunnel carries connections to the origin's PostgreSQL by some other way than a socket each. Thread-safe.
class Tunnel {
 public:
  virtual ~Tunnel() = default;

  // The connection begins with `packet`. If it fails before any answer, the edge dials by itself.
  virtual std::shared_ptr<net::Channel> connect(net::Loop& loop, std::string packet,
                                                std::shared_ptr<net::ChannelOwner> owner) = 0;
  virtual void count_login(bool is_carried) = 0;
};

// With this code alone, libpq tries its next host and pg_isready says that there is no service.
inline session::Fatal unreachable(std::string why) {
  return {{"57P03", std::move(why), "Check that PostgreSQL runs there, and the edge's --upstream flags."}};
}

class Pool;

// Clients is what the connections of all threads have in common.
struct Clients {
  std::atomic<std::size_t> connected = 0;
  std::atomic<std::size_t> admitted = 0;
  SessionServers servers;
  TrustedLogins trusted;
  SessionCounts sessions;
  session::Options options;
  Pool* pool = nullptr;
  RunningMode* mode = nullptr;
  Tunnel* tunnel = nullptr;
};

class Connection;

// A Thread is one thread's loop and connections.
struct Thread {
  Thread(session::Database& database, Clients& all) : worker{database, all.options}, clients{all} {}

  session::Worker worker;
  Clients& clients;
  std::set<Connection*> connections;
  net::Loop loop;
};

}  // namespace cbc::edge
