// Edge computing: there is no result source, so every statement runs at the origin.
#include "cbc-core/edge/mode.hpp"

namespace cbc {

edge::Mode pass_through_mode() {
  return {.name = "pass-through", .start = edge::start_as<edge::RunningMode>};
}

}  // namespace cbc
