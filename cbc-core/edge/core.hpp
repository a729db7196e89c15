#pragma once

#include <deque>

#include "cbc-core/edge/context.hpp"
#include "cbc-core/edge/pool.hpp"
#include "cbc-core/edge/statistics.hpp"
#include "cbc-core/edge/subscription.hpp"

namespace cbc::edge {

// The Core is what an edge has in every mode, and what a mode builds on. Unless it says otherwise, a function
// is for the main loop.
class Core {
 public:
  // `on_links_settled` is called when no link is awaited any more. Throws SetupError.
  Core(const Configuration& configuration, std::function<void()> on_links_settled);

  net::Loop& loop() { return loop_; }
  std::deque<Thread>& threads() { return threads_; }
  session::Loops loops_of_threads();
  Clients& clients() { return clients_; }
  cache::Trace* trace() const { return trace_.get(); }

  session::Database& database() const { return *database_; }
  // The origin service keeps this one up to date.
  session::Database& followed() const { return apart_ ? *apart_ : *database_; }
  // Makes that a second one, and leaves the sessions without a catalog. It must come before run().
  session::Database& follow_apart(const Configuration& configuration);

  // Has sessions use the mode, and sets up the link that it needs. It must last for as long as a loop runs.
  void run(RunningMode& mode, const Configuration& configuration, std::optional<net::TlsContext> tls);
  // It is null until then, and for a mode without a feed.
  Subscription* subscription() const { return subscription_.get(); }
  // It may be called from any thread.
  void ask_origin(const link::ToOrigin& request);

  // The result is to be called once, from any thread, when a link's first attempt has succeeded or failed.
  std::function<void()> await_link();
  bool awaits_links() const { return unsettled_links_ > 0; }

  void apply(const Options& options);
  void purge();
  void add_to(Statistics& now) const;

 private:
  std::unique_ptr<session::Database> make_database(const Configuration& configuration);

  net::Loop loop_;
  std::unique_ptr<cache::ResultFiles> files_;
  std::unique_ptr<cache::Trace> trace_;
  std::unique_ptr<session::Database> database_;
  std::unique_ptr<session::Database> apart_;
  Clients clients_;
  std::deque<Thread> threads_;
  Pool pool_{loop_, *database_};
  std::shared_ptr<Subscription> subscription_;
  std::function<void()> on_links_settled_;
  int unsettled_links_ = 0;
};

}  // namespace cbc::edge
