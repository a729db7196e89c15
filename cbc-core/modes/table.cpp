// This table is the only place outside a mode's folder that names it.
#include "cbc-core/modes/table.hpp"

#include "cbc-core/modes/dedup/origin_part.hpp"
#include "cbc-core/modes/on-demand/origin_part.hpp"

namespace cbc {

// Each is defined in the mode.cpp of its folder.
edge::Mode content_blind_mode(), pass_through_mode(), replica_mode(), content_aware_mode(), dedup_mode(),
    on_demand_mode(), pages_mode();

// The counters file has their columns in this order, so a new mode goes last.
std::span<const edge::Mode> edge_modes() {
  static const std::array all{content_blind_mode(), pass_through_mode(), replica_mode(), content_aware_mode(),
                              dedup_mode(),         on_demand_mode(),    pages_mode()};
  return all;
}

std::span<const origin::ModePart> origin_mode_parts() {
  static const std::array all{dedup::origin_part(), demand::origin_part()};
  return all;
}

}  // namespace cbc
