#pragma once

#include "emulated-browsers/workloads.hpp"

namespace cbc::browsers::tpcw {

Workload workload();

}  // namespace cbc::browsers::tpcw
