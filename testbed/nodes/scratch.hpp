#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string_view>

#include "support/file_descriptor.hpp"
#include "testbed/nodes/leftovers.hpp"

namespace cbc::lab {

// A lab's temporary folder, and the promise that nothing of the lab outlives it.
//
// A janitor process waits for this object's end or this process's death, whichever comes first, and then
// calls clear_leftovers. If the janitor is killed as well, the next lab finds the folder unlocked and does
// the same. The constructor forks, so call it before any thread starts.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  const std::filesystem::path& folder() const { return folder_; }
  // A path in the folder that was not handed out before.
  std::filesystem::path new_path(std::string_view stem);

  // Call before making the change that `step` undoes.
  void undo_later(const UndoStep& step) const;

  // Every process of the lab inherits this descriptor, and is recognised by it.
  int badge() const { return badge_.get(); }
  pid_t janitor() const { return janitor_; }

 private:
  void start_janitor();
  void create_folder();
  void dismiss_janitor();

  std::filesystem::path folder_;
  FileDescriptor lifeline_;
  FileDescriptor lock_;
  FileDescriptor badge_;
  pid_t janitor_ = -1;
  int paths_ = 0;
};

}  // namespace cbc::lab
