#pragma once

#include "emulated-browsers/arrivals.hpp"
#include "emulated-browsers/crowd.hpp"
#include "emulated-browsers/request_log.hpp"
#include "support/endpoint.hpp"

namespace cbc::browsers {

struct FleetOptions {
  Endpoint site;
  std::vector<Endpoint> rescue_sites;  // To which it may redirect a request.
  int browsers = 1;
  int first_browser = 1;
  int edge = 1;
  std::chrono::microseconds warmup{};
  std::chrono::microseconds duration{};
  std::chrono::microseconds timeout{};
  // For an open loop.
  std::optional<Arrivals> arrivals;
  // Now, if absent.
  std::optional<std::chrono::system_clock::time_point> start_at;
  std::filesystem::path out;
};

// Runs some of the crowd's browsers against one site, until the time is up and the last reply is in.
// Throws SetupError, also when a signal cuts the run short; the rows so far are then kept.
BrowseSummary run_fleet(const Crowd& crowd, const FleetOptions& options);

}  // namespace cbc::browsers
