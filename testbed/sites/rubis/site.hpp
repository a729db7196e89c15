#pragma once

#include "testbed/sites/site.hpp"

namespace cbc::sites::rubis {

Site site();

}  // namespace cbc::sites::rubis
