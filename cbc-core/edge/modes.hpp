#pragma once

#include <memory>
#include <span>

#include "cbc-core/modes/replica/witness.hpp"
#include "cbc-core/session/database.hpp"
#include "cbc-core/wire/startup.hpp"

namespace cbc::edge {

struct Configuration;
class Core;
class Subsystem;

// A client that has just logged in.
struct Arrival {
  session::Worker& worker;
  const wire::Startup& startup;
  session::Peer client;
  session::Peer origin;
  std::optional<session::Peer> standby;
  std::string cancel_key;
  session::Waker wake;
  std::unique_ptr<replica::Witness> witness;  // Null unless pages are cached.
};

// What a mode takes from the origin service. Each includes those before it.
enum class Feed {
  none,
  catalog,  // With no changes to wait for, its sessions report their writes and do not fence them.
  changes,
  rows,  // Which only the WAL has.
};

struct Mode {
  using Converse = std::unique_ptr<session::Conversation>(Arrival);
  using MakeSubsystem = std::unique_ptr<Subsystem>(Core&, const Configuration&);

  bool uses_origin_service() const { return feed != Feed::none; }
  std::string title() const { return own_title.empty() ? "the mode " + name : own_title; }

  std::string name;
  std::string own_title;  // What messages call a mode that has a command of its own, in place of --mode.
  Feed feed = Feed::none;
  bool uses_standby = false;
  bool uses_relay = false;
  Duration lease = std::chrono::seconds{2};
  Converse* converse = nullptr;

  // The rest may be null, and each may throw SetupError.
  MakeSubsystem* make_subsystem = nullptr;
  // Called whichever mode is chosen, so that it can refuse its own settings under another.
  void (*check)(const Configuration&, bool is_chosen) = nullptr;
  // For --check: reads the files that its subsystem would.
  void (*check_files)(const Configuration&) = nullptr;
};

std::span<const Mode> modes();

// Throws SetupError.
const Mode& find_mode(std::string_view name);

Mode::Converse pass_through, caching, full_replication;

// Each is a file in modes/.
Mode content_aware_mode();
Mode dedup_mode();
Mode on_demand_mode();
Mode pages_mode();

// For the mode dedup, and beneath a cache with --dedup.
Mode::MakeSubsystem make_relay_link;

}  // namespace cbc::edge
