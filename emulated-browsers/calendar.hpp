#pragma once

#include <fmt/format.h>

#include <chrono>
#include <string>

namespace cbc::browsers {

// YYYY-MM-DD, counted back from a fixed day, so that generated data never ages.
inline std::string day_before_today(int days_ago) {
  constexpr std::chrono::sys_days today = std::chrono::year{2006} / 1 / 31;
  const std::chrono::year_month_day day{today - std::chrono::days{days_ago}};
  return fmt::format("{}-{:02}-{:02}", static_cast<int>(day.year()), static_cast<unsigned>(day.month()),
                     static_cast<unsigned>(day.day()));
}

inline constexpr int seconds_per_day = 24 * 3600;

inline std::string timestamp(int days_ago, int second) {
  return fmt::format("{} {:02}:{:02}:{:02}", day_before_today(days_ago), second / 3600, second / 60 % 60,
                     second % 60);
}

}  // namespace cbc::browsers
