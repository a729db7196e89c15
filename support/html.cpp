#include "support/html.hpp"

#include <array>

namespace cbc {
namespace {

constexpr auto html_entities = [] {
  std::array<const char*, 256> entities{};
  entities['&'] = "&amp;";
  entities['<'] = "&lt;";
  entities['>'] = "&gt;";
  entities['"'] = "&quot;";
  entities['\''] = "&#39;";
  return entities;
}();

}  // namespace

std::string html_escaped(std::string_view text) {
  std::string result;
  std::size_t copied = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (const char* const entity = html_entities[static_cast<unsigned char>(text[i])]) {
      result.append(text.substr(copied, i - copied)).append(entity);
      copied = i + 1;
    }
  }
  result.append(text.substr(copied));
  return result;
}

}  // namespace cbc
