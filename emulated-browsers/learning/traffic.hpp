#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "emulated-browsers/learning/numbering.hpp"

namespace cbc::browsers::learning {

struct Visit {
  std::size_t client;
  std::int64_t time;
  std::size_t target;
  bool posts;
  bool redirects;
};

// The requests for pages in some access logs.
struct Traffic {
  Numbering targets;
  std::vector<Visit> visits;  // By client and time.
  std::size_t left_out = 0;
  std::vector<std::string> remarks;
};

// Throws SetupError.
Traffic read_traffic(const std::vector<std::filesystem::path>& logs);

}  // namespace cbc::browsers::learning
