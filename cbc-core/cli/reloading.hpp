#pragma once

#include "cbc-core/cli/flags.hpp"

namespace cbc::cli {

// Reads an edge's options at its start, and again for each SIGHUP. A key may differ from the first reading
// only if reloading.cpp lists it as reloadable, so a new flag needs a restart until it is put there.
template <typename Options>
class Reloading {
 public:
  explicit Reloading(Given given) : given_{std::move(given)} {}

  // Throws SetupError.
  edge::Options operator()();

 private:
  Given given_;
  std::optional<Words> at_start_;
};

}  // namespace cbc::cli
