#pragma once

#include "cbc-core/origin/mode_part.hpp"

namespace cbc::demand {

origin::ModePart origin_part();

}  // namespace cbc::demand
