#pragma once

#include "cbc-core/link/messages.hpp"

namespace cbc::origin {

// For the edges, in the order of its fields.
struct News {
  std::optional<sql::CatalogUpdate> catalog;
  link::Progress progress;
  std::uint64_t answered_round = 0;
};

// With a ping every 400 ms, DDL that shows in no other way does so within a second.
inline constexpr std::chrono::milliseconds oldest_catalog{500};

}  // namespace cbc::origin
