#pragma once

#include <string>
#include <string_view>

namespace cbc::sites {

// For LIKE, in which the text itself is no pattern.
inline std::string starts_with_pattern(std::string_view text) {
  std::string pattern;
  for (const char letter : text) {
    if (letter == '%' || letter == '_' || letter == '\\') pattern += '\\';
    pattern += letter;
  }
  return pattern + '%';
}

}  // namespace cbc::sites
