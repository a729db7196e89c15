#pragma once

#include "emulated-browsers/learning/log_line.hpp"

namespace cbc::browsers::learning {

// The common and combined formats of Apache and nginx, with anything in front and any fields behind. Nothing
// for any other.
std::optional<LogLine> parse_combined_line(std::string_view line);

}  // namespace cbc::browsers::learning
