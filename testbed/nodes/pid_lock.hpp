#pragma once

#include <filesystem>

#include "support/file_descriptor.hpp"

namespace cbc::lab {

// A file that one process holds. The kernel names the holder, so no stale id is ever signalled.
class PidLock {
 public:
  // Throws a SetupError with the text `if_held` if another process holds it.
  PidLock(const std::filesystem::path& file, const std::string& if_held);

 private:
  FileDescriptor file_;
};

bool is_held(const std::filesystem::path& file);

// Asks the holder to end, and waits until it has. False if there was none. Throws SetupError.
bool end_holder_of(const std::filesystem::path& file);

}  // namespace cbc::lab
