#pragma once

#include "testbed/sites/site.hpp"

namespace cbc::sites::portal {

Site site();

}  // namespace cbc::sites::portal
