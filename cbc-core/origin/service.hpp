#pragma once

#include <span>
#include <string>

#include "cbc-core/origin/mode_part.hpp"
#include "support/endpoint.hpp"

namespace cbc::origin {

enum class Changes { wal, templates, none };

struct Options {
  std::string database;
  Endpoint listen{"127.0.0.1", 7400};
  std::string secret_file;
  Changes changes = Changes::wal;
  flags::ModeOptions of_modes;
};

// Runs until SIGINT or SIGTERM. A database that cannot be followed at the start is a SetupError; later
// failures are logged and retried.
void run_service(const Options& options, std::span<const ModePart> parts);

}  // namespace cbc::origin
