#include "cbc-core/modes/pages/http_fields.hpp"

#include <fmt/chrono.h>

#include <algorithm>
#include <charconv>

namespace cbc::pages {

std::string trimmed_in_lower_case(std::string text) {
  text.erase(text.find_last_not_of(" \t") + 1).erase(0, text.find_first_not_of(" \t"));
  for (char& letter : text) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return text;
}

bool is_made_of(std::string_view text, std::string_view signs) {
  return std::all_of(text.begin(), text.end(), [&](char letter) {
    return std::isalnum(static_cast<unsigned char>(letter)) || signs.find(letter) != std::string_view::npos;
  });
}

std::vector<std::string> members_of(const http::fields& fields, http::field name) {
  std::vector<std::string> members;
  for (auto [line, end] = fields.equal_range(name); line != end; ++line) {
    members.emplace_back();
    bool is_quoted = false, is_escaped = false;
    for (const char letter : line->value()) {
      const bool is_plain = std::exchange(is_escaped, is_quoted && !is_escaped && letter == '\\');
      is_quoted ^= !is_plain && letter == '"';
      if (letter == ',' && !is_quoted) {
        members.emplace_back();
      } else {
        members.back() += letter;
      }
    }
    // Nobody can tell what an open quote has swallowed.
    if (is_quoted && name == http::field::cache_control) members.emplace_back("no-store");
  }
  for (std::string& member : members) member = trimmed_in_lower_case(member);
  std::erase(members, "");
  return members;
}

std::optional<std::uint32_t> whole_number(std::string_view text) {
  std::uint32_t number = UINT32_MAX;
  if (text.empty() || std::from_chars(text.begin(), text.end(), number).ptr != text.end())
    return std::nullopt;
  return number;
}

std::optional<Calendar::time_point> date_in(const http::fields& fields, http::field name) {
  const std::string text{fields[name]};
  for (const char* const form :
       {"%a, %d %b %Y %H:%M:%S GMT", "%a, %d-%b-%y %H:%M:%S GMT", "%a %b %d %H:%M:%S %Y"}) {
    std::tm parts{};
    const char* const rest = strptime(text.c_str(), form, &parts);
    parts.tm_year = std::clamp(parts.tm_year, 70, 300);  // The clock's range ends soon after 2200.
    if (rest && !*rest) return Calendar::from_time_t(timegm(&parts));
  }
  return std::nullopt;
}

void add_date_if_absent(Response& response) {
  if (response.count(http::field::date) > 0) return;
  response.set(http::field::date, fmt::format("{:%a, %d %b %Y %H:%M:%S} GMT",
                                              fmt::gmtime(Calendar::to_time_t(Calendar::now()))));
}

}  // namespace cbc::pages
