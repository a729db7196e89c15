#pragma once

#include <CLI/CLI.hpp>

#include <functional>
#include <string>
#include <vector>

namespace cbc::lab {

// Runs an action that may throw Interrupted. Once everything is cleared away, ends by the signal itself,
// so that a calling shell stops too.
void interruptibly(const std::function<void()>& action);

// Each function adds one subcommand, whose callback does the work and throws SetupError to refuse.
void add_browse_command(CLI::App& app);
void add_calibrate_command(CLI::App& app);
void add_compare_command(CLI::App& app);
void add_host_command(CLI::App& app);
void add_learn_command(CLI::App& app);
void add_list_command(CLI::App& app);
void add_node_command(CLI::App& app);
void add_package_command(CLI::App& app);
void add_report_command(CLI::App& app);
void add_run_command(CLI::App& app);
void add_site_command(CLI::App& app);
void add_standing_commands(CLI::App& app, const std::vector<std::string>& arguments);  // up, exec and down

}  // namespace cbc::lab
