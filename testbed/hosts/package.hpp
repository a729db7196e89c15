#pragma once

#include "testbed/nodes/scratch.hpp"

namespace cbc::lab {

// Writes the Debian package of the running program: with CPack from its build folder, or from the files
// that dpkg installed. The same files give the same bytes. Throws SetupError or Interrupted.
void write_package(Scratch& scratch, const std::filesystem::path& file);

}  // namespace cbc::lab
