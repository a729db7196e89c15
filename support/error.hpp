#pragma once

#include <stdexcept>

namespace cbc {

// A failure that the user can mend. The message names the cause and the remedy.
class SetupError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace cbc
