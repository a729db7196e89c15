#include "emulated-browsers/breakdown.hpp"

#include <fmt/format.h>

#include <array>
#include <charconv>

namespace cbc::browsers {

std::string Breakdown::text() const {
  return fmt::format("{},{},{},{},{}", trips, remote.count(), transfer.count(), local.count(),
                     connection_wait.count());
}

std::optional<Breakdown> Breakdown::parse(std::string_view text) {
  std::array<std::int64_t, 5> numbers{};
  for (std::int64_t& number : numbers) {
    const auto [rest, error] = std::from_chars(text.begin(), text.end(), number);
    text = {rest, text.end()};
    const bool is_last = &number == &numbers.back();
    if (error != std::errc{} || number < 0 || !(is_last ? text.empty() : text.starts_with(',')))
      return std::nullopt;
    if (!is_last) text.remove_prefix(1);
  }
  using Time = std::chrono::microseconds;
  return Breakdown{numbers[0], Time{numbers[1]}, Time{numbers[2]}, Time{numbers[3]}, Time{numbers[4]}};
}

Breakdown& Breakdown::operator+=(const Breakdown& more) {
  trips += more.trips;
  remote += more.remote;
  transfer += more.transfer;
  local += more.local;
  connection_wait += more.connection_wait;
  return *this;
}

}  // namespace cbc::browsers
