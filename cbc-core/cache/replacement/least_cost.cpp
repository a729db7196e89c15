#include "cbc-core/cache/replacement/by_template.hpp"

namespace cbc::cache {

std::unique_ptr<Replacement> least_cost(const Limits&) {
  return std::make_unique<ByTemplate>([](const Template& of) { return of.mean_miss_microseconds(); });
}

}  // namespace cbc::cache
