#pragma once

#include <string>

#include "support/error.hpp"

namespace cbc {

// The message with which `action` is refused.
template <typename Action>
std::string refusal(Action action) {
  try {
    action();
  } catch (const SetupError& error) {
    return error.what();
  }
  return "(accepted)";
}

}  // namespace cbc
