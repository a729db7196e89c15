#include "cbc-core/cache/replacement/by_template.hpp"

namespace cbc::cache {

std::unique_ptr<Replacement> most_updated(const Limits&) {
  return std::make_unique<ByTemplate>(
      [](const Template& of) { return -static_cast<double>(of.invalidations()); });
}

}  // namespace cbc::cache
