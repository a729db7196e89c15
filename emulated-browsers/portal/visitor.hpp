#pragma once

#include "emulated-browsers/workloads.hpp"

namespace cbc::browsers::portal {

Workload workload();

}  // namespace cbc::browsers::portal
