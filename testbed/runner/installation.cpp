#include "testbed/runner/installation.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "support/error.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

fs::path installed_data() { return (programs_folder() / CBC_DATA_FROM_PROGRAMS).lexically_normal(); }

}  // namespace

fs::path programs_folder() { return fs::read_symlink("/proc/self/exe").parent_path(); }

bool is_installed() {
  std::error_code unreadable;
  return fs::is_directory(installed_data(), unreadable);
}

fs::path data_root() { return is_installed() ? installed_data() : CBC_CHECKOUT; }

Launch launch_of(const Program& program) {
  Launch launch{.command = program.command};
  launch.command[0] = programs_folder() / program.command[0];
  if (access(launch.command[0].c_str(), X_OK) != 0) {
    throw SetupError{fmt::format("{} is missing; build both programs with ./reproduce", launch.command[0])};
  }
  return launch;
}

}  // namespace cbc::lab
