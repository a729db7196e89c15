#pragma once

#include <string>

#include "cbc-core/sql/catalog.hpp"
#include "support/endpoint.hpp"

namespace cbc::origin {

struct Options {
  std::string database;
  Endpoint listen{"127.0.0.1", 7400};
  std::string secret_file;
  sql::ChangeSource source = sql::ChangeSource::wal;
};

// Runs until SIGINT or SIGTERM. A database that cannot be followed at the start is a SetupError; later
// failures are logged and retried.
void run_service(const Options& options);

}  // namespace cbc::origin
