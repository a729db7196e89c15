#pragma once

#include "emulated-browsers/workloads.hpp"

namespace cbc::browsers::rubbos {

Workload workload();

}  // namespace cbc::browsers::rubbos
