#pragma once

#include <CLI/CLI.hpp>

#include <filesystem>

namespace cbc::lab {

// The folder that holds experiments/, analysis/ and the other files that cbc-lab reads.
inline std::filesystem::path data_root() { return CBC_DATA_ROOT; }

// Each function adds one subcommand, whose callback does the work and throws SetupError to refuse.
void add_browse_command(CLI::App& app);
void add_calibrate_command(CLI::App& app);
void add_list_command(CLI::App& app);
void add_report_command(CLI::App& app);
void add_run_command(CLI::App& app);
void add_site_command(CLI::App& app);

}  // namespace cbc::lab
