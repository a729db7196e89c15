#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace cbc::browsers {

// What a page waited for, as a site tells its browser.
struct Breakdown {
  static constexpr std::string_view field = "X-Breakdown";

  // The five numbers in their order, with commas between them: in that field, and in requests.csv.
  std::string text() const;
  static std::optional<Breakdown> parse(std::string_view text);

  Breakdown& operator+=(const Breakdown& more);

  std::int64_t trips = 0;
  // For the queries that made trips, and of that the time in which their replies were arriving.
  std::chrono::microseconds remote{};
  std::chrono::microseconds transfer{};
  // For a database that answered without a trip.
  std::chrono::microseconds local{};
  std::chrono::microseconds connection_wait{};
};

}  // namespace cbc::browsers
