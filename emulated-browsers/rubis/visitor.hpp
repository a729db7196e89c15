#pragma once

#include "emulated-browsers/workloads.hpp"

namespace cbc::browsers::rubis {

Workload workload();

}  // namespace cbc::browsers::rubis
