#pragma once

#include <string>
#include <unordered_map>
#include <vector>

namespace cbc::browsers::learning {

// Gives each text a number.
struct Numbering {
  std::size_t operator()(const std::string& text) {
    const auto [place, is_new] = numbers.try_emplace(text, texts.size());
    if (is_new) texts.push_back(text);
    return place->second;
  }

  std::unordered_map<std::string, std::size_t> numbers;
  std::vector<std::string> texts;
};

}  // namespace cbc::browsers::learning
