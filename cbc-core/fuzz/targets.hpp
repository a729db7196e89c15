#pragma once

#include <cstdio>
#include <cstdlib>
#include <string_view>

// Each target takes any bytes. Besides what the sanitizers see, it fails where a require() does.
namespace cbc::fuzz {

void conversation(std::string_view input);
void decoding(std::string_view input);
void link_messages(std::string_view input);
void relay_link(std::string_view input);
void sql_text(std::string_view input);

inline void require(bool holds, const char* property) {
  if (holds) return;
  std::fprintf(stderr, "broken property: %s\n", property);
  std::abort();
}

// Takes what precedes the separator, and the separator.
inline std::string_view take_until(std::string_view& input, char separator) {
  const std::string_view part = input.substr(0, input.find(separator));
  input.remove_prefix(part.size() + (part.size() < input.size()));
  return part;
}

}  // namespace cbc::fuzz
