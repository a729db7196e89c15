#pragma once

#include <deque>

#include "cbc-core/edge/context.hpp"
#include "cbc-core/edge/statistics.hpp"
#include "cbc-core/edge/subscription.hpp"

namespace cbc::edge {

// What an edge has in every mode, and a subsystem builds on. Unless it says otherwise, a function is for the
// main loop.
class Core {
 public:
  // `on_links_settled` is called when no link is awaited any more. Throws SetupError.
  Core(const Configuration& configuration, std::function<void()> on_links_settled);

  net::Loop& loop() { return loop_; }
  std::deque<Thread>& threads() { return threads_; }
  session::Loops loops_of_threads();
  Clients& clients() { return clients_; }
  cache::Trace* trace() const { return trace_.get(); }

  session::Database& shared() const { return *shared_; }
  // The state that the origin service keeps up to date.
  session::Database& followed() const { return apart_ ? *apart_ : *shared_; }
  // Makes that a second one, and leaves the sessions without a catalog. Only before follow().
  session::Database& follow_apart(const Configuration& configuration);

  // Sets up the link to the origin service. The follower must last for as long as the loop runs.
  void follow(const Configuration& configuration, std::optional<net::TlsContext> tls, Follower& follower);
  // Null until then.
  Subscription* subscription() const { return subscription_.get(); }
  // From any thread.
  void ask_origin(const link::ToOrigin& request);

  // The result is to be called once, from any thread, when a link's first attempt has succeeded or failed.
  std::function<void()> await_link();
  bool awaits_links() const { return unsettled_links_ > 0; }

  void apply(const Options& options);
  void purge();
  void add_to(Statistics& now) const;

 private:
  std::unique_ptr<session::Database> make_shared_state(const Configuration& configuration);

  net::Loop loop_;
  std::unique_ptr<cache::ResultFiles> files_;
  std::unique_ptr<cache::Trace> trace_;
  std::unique_ptr<session::Database> shared_;
  std::unique_ptr<session::Database> apart_;
  Clients clients_;
  std::deque<Thread> threads_;
  std::shared_ptr<Subscription> subscription_;
  std::function<void()> on_links_settled_;
  int unsettled_links_ = 0;
};

}  // namespace cbc::edge
