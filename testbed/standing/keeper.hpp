#pragma once

#include <filesystem>
#include <functional>

// A keeper is a process that owns something from `cbc-lab up` to `cbc-lab down`. A folder stands for it.
namespace cbc::lab {

std::filesystem::path default_keeper_folder();

// Builds something, with its files in the folder, and then calls `stay`, which ends only by throwing.
using Keeping = std::function<void(const std::filesystem::path& folder, const std::function<void()>& stay)>;

// Repeats what the keeper says, and returns the folder's full path once it stays. Throws SetupError or
// Interrupted, and then nothing is left.
std::filesystem::path start_keeper(const std::filesystem::path& folder, const Keeping& keeping);
bool has_keeper(const std::filesystem::path& folder);
// False if there was none.
bool end_keeper(const std::filesystem::path& folder);

// How the user would type one of cbc-lab's commands, and what it needs to find the folder.
std::string lab_command(const std::string& subcommand);
std::string folder_flag(const std::filesystem::path& folder);

}  // namespace cbc::lab
