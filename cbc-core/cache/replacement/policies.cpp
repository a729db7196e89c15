#include <array>

#include "cbc-core/cache/replacement.hpp"

namespace cbc::cache {

std::span<const Policy> policies() {
  static constexpr std::array all{
      Policy{"expected-saving", expected_saving}, Policy{"lru", least_recently_used},
      Policy{"least-cost", least_cost},           Policy{"most-updated", most_updated},
      Policy{"greedy-cost", greedy_cost},
  };
  return all;
}

}  // namespace cbc::cache
