#pragma once

#include <string>

namespace cbc::templates {

struct Options {
  std::string file;
  std::string database;
};

// Returns the file again, with each conflict and key that it leaves open derived from the database's catalog.
// Throws SetupError.
std::string conflict_map(const Options& options);

}  // namespace cbc::templates
