#pragma once

#include <limits>
#include <string>

#include "cbc-core/clock.hpp"
#include "cbc-core/modes/content-aware/containment/checker.hpp"

namespace cbc::aware {

struct Options {
  std::string local_database;  // Empty for a private cluster.
  CheckerKind checker = CheckerKind::by_template;
  bool caches_top_n = true;
  bool is_monotonic = true;

  std::size_t size = 256'000'000;
  std::size_t most_queries = std::numeric_limits<std::size_t>::max();
  bool cleans_at_most_queries = true;
  double high_watermark = 0.9;
  double low_watermark = 0.7;

  std::size_t most_changes_a_second = 1000;
  Duration suspension = std::chrono::seconds{10};

  bool operator==(const Options&) const = default;
};

}  // namespace cbc::aware
