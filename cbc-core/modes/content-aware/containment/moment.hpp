#pragma once

#include <chrono>
#include <optional>
#include <string_view>

namespace cbc::aware {

struct Moment {
  std::chrono::days day{};  // Since 2000-01-01, as PostgreSQL counts.
  std::chrono::microseconds time_of_day{};
  std::optional<std::chrono::minutes> offset;
};

// Only YYYY-MM-DD[ HH:MM[:SS[.FFFFFF]]][Z|+HH[:MM]], which means the same under every DateStyle.
std::optional<Moment> read_iso_moment(std::string_view text);

}  // namespace cbc::aware
