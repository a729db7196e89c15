#pragma once

#include <filesystem>

#include "support/child_process.hpp"
#include "testbed/runner/deployment.hpp"

// Where the running program and its files are: installed, or in a checkout and its build folder.
namespace cbc::lab {

std::filesystem::path programs_folder();
bool is_installed();
// The folder that holds experiments/, analysis/ and the other files that cbc-lab reads.
std::filesystem::path data_root();

// Finds the program beside the running one. Throws SetupError if it is not there.
Launch launch_of(const Program& program);

}  // namespace cbc::lab
