#pragma once

#include "testbed/clients/stint.hpp"

namespace cbc::lab {

// Runs a user's shell command behind a tap, again and again until the time is up. Throws SetupError or
// Interrupted.
void run_command(const Stint& stint, const std::string& command);

}  // namespace cbc::lab
