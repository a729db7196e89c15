#pragma once

#include <list>
#include <set>

#include "cbc-core/edge/context.hpp"
#include "cbc-core/edge/scram.hpp"

// What the pool keeps. All of it is under the pool's lock, except a backend's socket and state, which belong
// to the thread of its loop.
namespace cbc::edge {

struct Group;
struct PoolClient;

// An Era counts the edge's epochs, and the outages between them. What the origin has shown of logins holds
// for one.
using Era = std::uint64_t;

// A Greeting is the outcome of a backend's login, and so of any other like it.
struct Greeting {
  session::ServerState state;
  std::string notices;
  std::string client_key;  // It is empty if the server asked for no proof.
  TimePoint dialled_at;
  Era era = 0;
  TimePoint opened_at;
};

struct PooledBackend : std::enable_shared_from_this<PooledBackend> {
  enum class Use {
    opening,
    idle,
    lent,
    reserved,  // It is idle, but has its last client's currval.
    pinned,
    closed,
  };

  // Such a one counts against the pool's size.
  bool is_shared() const { return use == Use::opening || use == Use::idle || use == Use::lent; }

  std::shared_ptr<Group> group;
  Thread* thread = nullptr;
  Era era = 0;
  TimePoint dialled_at;
  Use use = Use::closed;
  session::Waker wake;  // It is for one that is opening.
  TimePoint awaits_proof_since = never;

  std::shared_ptr<net::SocketChannel> channel;
  std::optional<net::SocketChannel::Parts> on_the_move;  // It takes the channel's place between two threads.
  std::shared_ptr<net::ChannelOwner> watcher;            // It owns the channel while no client does.
  std::string cancel_key;
  session::ServerState state;
  bool has_served = false;

  PoolClient* last_client = nullptr;
  // Its clients have defined these custom settings, which nothing can undo.
  std::vector<std::string> defined;
  std::weak_ptr<const void> cancel_request;  // One that is under way could strike the next client.
  TimePoint idle_since;
  TimePoint expires_at;
  bool times_out = false;  // The server would end it soon after that.
};

struct PoolClient {
  void end_with(std::string error) {
    failure = std::move(error);
    is_alerted = true;
    wake();
  }

  std::shared_ptr<Group> group;
  Thread* thread = nullptr;
  session::Waker wake;
  std::string cancel_key;
  TimePoint since;  // That is when it came, or began to wait for a backend.

  // These are of its login.
  std::optional<Verifier> verifier;
  std::optional<Credentials> credentials;
  bool awaits_dial = false;
  bool must_be_relayed = false;

  Era era = 0;  // An older backend may have other defaults than it was told.
  std::vector<std::string> defined;
  PooledBackend* last_backend = nullptr;  // Nobody has had it since.
  std::optional<std::list<PoolClient*>::iterator> place_in_queue;
  std::shared_ptr<PooledBackend> backend;  // It has this one, or is about to.
  bool has_arrived = false;                // That one is ready for its thread.
  bool is_cancelled = false;
  std::string failure;  // It is to end with this ErrorResponse, unless it has a backend.
  std::atomic<bool> is_alerted =
      false;  // It has a failure. This is read without the lock, so that hits take none.
};

// A Group is the clients that have sent the same start-up packet under the same password, and the backends
// that were opened with it. The packet's settings are what RESET leads to, so no backend serves two groups.
struct Group : std::enable_shared_from_this<Group> {
  enum class Method { unknown, scram, other };

  std::string packet;
  std::string role;
  std::shared_ptr<const Configuration> configuration;

  Era era = 0;  // The method is of this one.
  Method method = Method::unknown;
  std::shared_ptr<const Greeting> greeting;
  std::optional<Credentials> credentials;
  bool is_in_doubt = false;  // It has lost a backend, and has opened none since.
  TimePoint retry_at;

  std::set<PoolClient*> clients;
  std::set<PoolClient*> logins;
  std::list<PoolClient*> queue;
  TimePoint moved_at;

  std::vector<std::shared_ptr<PooledBackend>> backends;
  std::size_t shared = 0;
  std::size_t opening = 0;
  std::size_t idle = 0;
  TimePoint first_reserved_at = never;
};

}  // namespace cbc::edge
