#pragma once

#include <cstdint>

#include "testbed/sites/loader.hpp"

namespace cbc::sites::rubis {

// The same size and seed give the same rows.
void generate(Loader& loader, std::string_view data_size, std::uint64_t seed);

}  // namespace cbc::sites::rubis
