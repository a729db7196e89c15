#pragma once

#include <optional>
#include <string>

#include "cbc-core/clock.hpp"
#include "support/endpoint.hpp"

namespace cbc::pages {

struct Options {
  Endpoint listen{"127.0.0.1", 8080};
  Endpoint site;
  std::string replica_database;
  std::optional<std::size_t> query_types;  // Without a number, the policy adapts.
  Duration shortest_cycle = std::chrono::milliseconds{100};
  Duration longest_life = std::chrono::hours{1};
  Duration site_timeout = std::chrono::seconds{60};
  std::size_t largest_body = 16 << 20;
  std::size_t most_browsers = 4000;

  bool operator==(const Options&) const = default;
};

}  // namespace cbc::pages
