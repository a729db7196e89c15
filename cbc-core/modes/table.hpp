#pragma once

#include <span>

#include "cbc-core/edge/mode.hpp"
#include "cbc-core/origin/mode_part.hpp"

namespace cbc {

// The first is the default.
std::span<const edge::Mode> edge_modes();
std::span<const origin::ModePart> origin_mode_parts();

}  // namespace cbc
