#pragma once

#include "testbed/sites/site.hpp"

namespace cbc::sites::tpcw {

Site site();

}  // namespace cbc::sites::tpcw
