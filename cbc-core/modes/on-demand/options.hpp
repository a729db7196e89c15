#pragma once

#include "cbc-core/clock.hpp"
#include "cbc-core/link/rescue.hpp"
#include "support/endpoint.hpp"

namespace cbc::demand {

inline constexpr std::chrono::hours longest_ttl{8760};

struct Options {
  link::CacheTerms terms;
  double high_load = 0.75;
  double low_load = 0.5;
  Duration calm_time = std::chrono::seconds{10};
  double bits_per_second = 0;  // Zero leaves the network out of the load.
  bool shares_machine = false;
  std::string load_file;
  std::optional<Endpoint> memcached;
  bool seeks_rescue = false;
  std::string offered_site;

  bool uses_registry() const { return seeks_rescue || !offered_site.empty(); }
  bool operator==(const Options&) const = default;
};

}  // namespace cbc::demand
