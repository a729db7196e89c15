#pragma once

#include <string>
#include <vector>

#include "testbed/clients/stint.hpp"

namespace cbc::lab {

// A file, or else one of pgbench's own, as in "reads.sql@9" or "select-only".
struct PgbenchScript {
  // A file is looked for from `base`, and read. Throws SetupError.
  static PgbenchScript named(const std::string& text, const std::filesystem::path& base = {});
  std::string text() const { return name + '@' + std::to_string(weight); }

  std::string name;  // An absolute path, for a file.
  int weight = 1;
};

struct PgbenchLoad {
  std::vector<std::string> scripts;
  std::vector<std::string> variables;  // Each as NAME=VALUE.
  std::string protocol = "simple";
  int clients = 1;
  int first_client = 0;
  double rate = 0;  // Transactions a second that it aims for; 0 for as many as it can.
  bool is_open_loop = false;
};

// Writes a row of requests.csv for each transaction. Throws SetupError or Interrupted.
void run_pgbench(const Stint& stint, const PgbenchLoad& load);

// Runs each script once, with its copy in `folder`. Throws SetupError.
void try_pgbench(const Endpoint& database, const PgbenchLoad& load, const std::filesystem::path& folder);

}  // namespace cbc::lab
