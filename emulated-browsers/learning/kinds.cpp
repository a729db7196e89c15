#include "emulated-browsers/learning/kinds.hpp"

#include <strings.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>

#include "support/system.hpp"

namespace cbc::browsers::learning {
namespace {

constexpr std::size_t most_folders = 25, most_field_values = 8, longest_name = 48;

// A folder or file of the path, or a field of the query.
struct Part {
  std::string lead;  // "/", or "?NAME="
  std::string value;
};

std::vector<Part> parts_of(std::string_view target) {
  std::vector<Part> parts;
  const std::size_t query = std::min(target.find('?'), target.size());
  for (std::size_t at = 0, end = 0; at < query; at = end) {
    end = std::min(target.find('/', at + 1), query);
    parts.push_back({"/", std::string{target.substr(at + 1, end - at - 1)}});
  }
  std::map<std::string, std::string> fields;
  for (std::size_t at = query, end = 0; at + 1 < target.size(); at = end) {
    end = std::min(target.find('&', at + 1), target.size());
    const std::string_view field = target.substr(at + 1, end - at - 1),
                           name = field.substr(0, field.find('='));
    fields[std::string{name}] = field.substr(std::min(name.size() + 1, field.size()));
  }
  for (const auto& [name, value] : fields) parts.push_back({'?' + name + '=', value});
  return parts;
}

}  // namespace

bool is_asset(const std::string& target) {
  static const auto endings = words_of(
      ".css .js .mjs .map .png .jpg .jpeg .gif .svg .webp .avif .ico .woff .woff2 .ttf .eot .mp4 .webm");
  const std::string ending = std::filesystem::path{target.substr(0, target.find('?'))}.extension();
  return std::any_of(endings.begin(), endings.end(), [&](const std::string& known) {
    return strcasecmp(known.c_str(), ending.c_str()) == 0;
  });
}

// One level at a time, so that a place is known by the kind of what is before it.
std::vector<std::string> kinds_of(const std::vector<std::string>& targets) {
  std::vector<std::vector<Part>> parts(targets.size());
  std::transform(targets.begin(), targets.end(), parts.begin(), parts_of);
  std::vector<std::string> kinds(targets.size());
  std::vector<std::size_t> open;
  for (std::size_t i = 0; i < targets.size(); ++i) open.push_back(i);
  for (std::size_t level = 0; !open.empty(); ++level) {
    std::erase_if(open, [&](std::size_t i) { return parts[i].size() <= level; });
    std::map<std::string, std::set<std::string>> values;
    for (const std::size_t i : open) {
      auto& [lead, value] = parts[i][level];
      if (value.find_first_of("0123456789") != std::string::npos) value = "*";
      if (auto& seen = values[kinds[i] += lead]; seen.size() <= most_folders) seen.insert(value);
    }
    for (const std::size_t i : open) {
      const auto& [lead, value] = parts[i][level];
      const bool has_many = values[kinds[i]].size() > (lead == "/" ? most_folders : most_field_values);
      kinds[i] += has_many && !value.empty() ? "*" : value;
    }
  }
  return kinds;
}

std::string name_for(const std::string& kind) {
  std::string name;
  for (const Part& part : parts_of(kind)) {
    const std::string words = part.value == "*" && part.lead == "/" ? "item" : part.lead + part.value;
    bool starts_word = true;
    for (const unsigned char letter : words.substr(0, words.find('.'))) {
      if (std::isalnum(letter)) name += static_cast<char>(starts_word ? std::toupper(letter) : letter);
      starts_word = !std::isalnum(letter);
    }
  }
  return name.empty() ? "Home" : name.substr(0, longest_name);
}

}  // namespace cbc::browsers::learning
