#pragma once

#include "cbc-core/edge/options.hpp"
#include "cbc-core/edge/statistics.hpp"
#include "cbc-core/net/channel.hpp"
#include "cbc-core/session/result_source.hpp"
#include "cbc-core/wire/startup.hpp"

namespace cbc::edge {

struct Configuration;
class Core;

// An Arrival is a client that has just logged in.
struct Arrival {
  session::SourceContext session;
  const wire::Startup& startup;
  net::Channel* standby = nullptr;  // It is null unless the mode has one.
};

inline session::Peer peer_on(net::Channel& channel) { return {channel.input, channel.output}; }

// A RunningMode is a mode at work in one edge: above all a list of result sources and a write policy. It ends
// after every loop has stopped.
class RunningMode {
 public:
  virtual ~RunningMode() = default;

  // These two are called on a client's thread. A client that lacks the mode's feed or standby has its bytes
  // passed through instead.
  virtual session::ResultSources sources(const Arrival&) { return {}; }
  virtual void on_pass_through_input() {}
  // An origin service that does not read the WAL turns a fence into WritePolicy::report.
  virtual session::WritePolicy write_policy() const { return session::WritePolicy::none; }

  // The rest is called on the main loop. The mode hears the origin service's news after the result cache has,
  // and before any session may rely on it. With hold(), it takes the news away to give it to
  // Subscription::apply() later.
  virtual bool hold(link::ToEdge&) { return false; }
  virtual void on_news(link::ToEdge&) {}
  virtual void on_link_lost() {}

  // The edge's set-up has succeeded.
  virtual void start() {}
  // The first clients wait for it, but not for ever.
  virtual bool is_starting() const { return false; }
  // The edge has begun to accept clients.
  virtual void open() {}
  // It is called at the start, and after each SIGHUP.
  virtual void set_limits(const Options&) {}
  // It may need this many for clients of its own.
  virtual std::size_t descriptors() const { return 0; }
  virtual void purge() {}
  virtual void add_to(Statistics&) const {}
  // After SIGTERM, sessions go on for the time that this returns, and then until the mode is drained.
  virtual Duration drain() { return {}; }
  virtual bool is_drained() const { return true; }
};

// A Feed is what a mode takes from the origin service. Each includes those before it.
enum class Feed { none, catalog, changes, rows };

// A Mode is what the command line and an edge must know of a mode before it runs. Its functions may throw
// SetupError, and all but `start` may be null.
struct Mode {
  // A mode with a title has a command of its own, in place of --mode.
  struct Command {
    std::string title;
    std::string purpose;
  };

  bool has_command() const { return !command.title.empty(); }
  std::string title() const { return has_command() ? command.title : "the mode " + name; }
  bool needs_origin_service() const { return feed != Feed::none || has_own_link; }

  std::string name;
  Command command;
  Feed feed = Feed::none;
  bool has_own_link = false;
  bool uses_standby = false;
  Duration lease = std::chrono::seconds{2};
  std::vector<std::string> columns;  // The counters file has them in every mode.

  // It gives the flags that the mode adds to `edge`, or all of its own command's.
  flags::Flags (*flags)(Options&, const flags::Flags& of_edge) = nullptr;
  // It checks the mode's options and applies the time scale. It is called whichever mode is chosen, so that
  // it can refuse its own settings under another.
  void (*settle)(Options&, const Mode& chosen) = nullptr;
  // For --check, it reads the files that the mode would.
  void (*check_files)(const Options&) = nullptr;
  // It tells whether the mode is to run beneath the chosen one.
  bool (*runs_beneath)(const Options&) = nullptr;
  // It names the flags that a reload cannot change while this mode runs, though it can otherwise.
  flags::Values (*fixed_flags)(const Options&) = nullptr;
  std::unique_ptr<RunningMode> (*start)(Core&, const Configuration&) = nullptr;
};

// This is a Mode::start, for a class that takes both arguments or none.
template <typename Running>
std::unique_ptr<RunningMode> start_as([[maybe_unused]] Core& core,
                                      [[maybe_unused]] const Configuration& configuration) {
  if constexpr (std::is_default_constructible_v<Running>) {
    return std::make_unique<Running>();
  } else {
    return std::make_unique<Running>(core, configuration);
  }
}

}  // namespace cbc::edge
