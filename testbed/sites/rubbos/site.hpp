#pragma once

#include "testbed/sites/site.hpp"

namespace cbc::sites::rubbos {

Site site();

}  // namespace cbc::sites::rubbos
