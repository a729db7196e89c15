#pragma once

#include <filesystem>
#include <string>

// Removing what a lab made, from nothing but its scratch folder, so that any process can do it.
namespace cbc::lab {

struct UndoStep {
  enum class Kind : char {
    remove_cgroup = 'r',   // `path`, with the groups beneath it
    move_processes = 'm',  // from the cgroup `path` to the cgroup `text`
    write = 'w',           // `text` to the kernel's file `path`
  };
  Kind kind;
  std::string path;
  std::string text;
};

// The file that each process of the lab holds open. Its content is the descriptor's number.
std::filesystem::path badge_file(const std::filesystem::path& scratch);

void record_undo_step(const std::filesystem::path& scratch, const UndoStep& step);

// Ends the lab's processes, takes the undo steps last to first, and removes the folder.
void clear_leftovers(const std::filesystem::path& scratch);

// Kills what is still in the group.
void remove_cgroup(const std::filesystem::path& group);

// Also frees the System V segment of each PostgreSQL beneath `folder` that had no chance to.
void remove_with_shared_memory(const std::filesystem::path& folder);

}  // namespace cbc::lab
