#pragma once

#include <functional>

#include "cbc-core/edge/options.hpp"

namespace cbc::edge {

// Runs an edge until SIGINT, or until it has drained after SIGTERM. `read_options` is called at the start,
// where its SetupError is passed on, and again at each SIGHUP, where it must throw if a setting
// that needs a restart has changed.
void run_edge(const std::function<Options()>& read_options);

// Throws what run_edge would for these options and the files that they name. It opens no port and writes
// nothing.
void check_options(const Options& options);

}  // namespace cbc::edge
