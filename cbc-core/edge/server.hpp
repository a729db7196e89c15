#pragma once

#include "cbc-core/edge/configuration.hpp"

namespace cbc::edge {

// It is called at the start, where its SetupError is passed on, and again at each SIGHUP, where it must throw
// if a setting that needs a restart has changed.
using ReadConfiguration = std::function<std::shared_ptr<const Configuration>()>;

// Runs an edge until SIGINT, or until it has drained after SIGTERM.
void run_edge(const ReadConfiguration& read);

// Throws what run_edge would for the files that the options name. It opens no port and writes nothing.
void check_files(const Configuration& configuration);

}  // namespace cbc::edge
