#pragma once

#include <chrono>
#include <cstdint>
#include <string_view>

// Quantities as users write them: a number that is not negative, then a unit in any letter case.
// Each function throws SetupError.
namespace cbc {

// us, ms, s, min, h
std::chrono::microseconds parse_duration(std::string_view text);

// B, kB, MB, GB (powers of 1000); KiB, MiB, GiB (powers of 1024)
std::uint64_t parse_bytes(std::string_view text);

// bit, kbit, Mbit, Gbit, each with or without "/s"
double parse_bits_per_second(std::string_view text);

// tps: transactions a second
double parse_tps(std::string_view text);

// "2.5%" is 0.025. More than 100% is refused.
double parse_percentage(std::string_view text);

}  // namespace cbc
