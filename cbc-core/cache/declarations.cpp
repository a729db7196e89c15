#include "cbc-core/cache/declarations.hpp"

#include <xxhash.h>

#include <algorithm>

namespace cbc::cache {
namespace {

template <typename Kind>
const Kind* find_declared(const std::vector<Kind>& all, std::string_view text) {
  const auto found =
      std::find_if(all.begin(), all.end(), [&](const Declared& one) { return one.rule_text == text; });
  return found == all.end() ? nullptr : &*found;
}

}  // namespace

std::string rule_text(std::string_view template_text) {
  std::string text;
  for (const unsigned char letter : template_text) {
    const bool placeholder = text.ends_with('$') && (letter == '?' || std::isdigit(letter));
    const bool is_signed = letter == '$' && text.size() > 1 && text.back() == '-' &&
                           std::string_view{"=<>(,"}.find(text[text.size() - 2]) != std::string_view::npos;
    if (is_signed) text.pop_back();
    if (!placeholder && letter != ' ' && letter != ';' && letter != '"') text += std::tolower(letter);
  }
  return text;
}

// Few tables have an OID so high, and sharing a channel with one only drops too much.
Channel Declared::channel() const { return XXH32(rule_text.data(), rule_text.size(), 0) | 1U << 31; }

const DeclaredRead* Declarations::read(std::string_view text) const { return find_declared(reads, text); }
const Declared* Declarations::write(std::string_view text) const { return find_declared(writes, text); }

}  // namespace cbc::cache
