#pragma once

#include <string>

#include "support/endpoint.hpp"

namespace cbc::origin {

enum class Changes { wal, templates, none };
// Whose logins are relayed.
enum class Relaying { automatic, off, passwords, all };

struct Options {
  std::string database;
  Endpoint listen{"127.0.0.1", 7400};
  std::string secret_file;
  Changes changes = Changes::wal;
  Relaying relaying = Relaying::automatic;
};

// Runs until SIGINT or SIGTERM. A database that cannot be followed at the start is a SetupError; later
// failures are logged and retried.
void run_service(const Options& options);

}  // namespace cbc::origin
