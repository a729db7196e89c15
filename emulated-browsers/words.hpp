#pragma once

#include <string>
#include <string_view>

#include "emulated-browsers/random.hpp"

// The made-up language of the bulletin board and the auction site.
namespace cbc::browsers {

inline constexpr int dictionary_size = 4201;

std::string_view dictionary_word(int index);
std::string_view random_word(Random& random);
// Words and some punctuation: at least one word, and no more once `length` would be passed.
std::string random_text(Random& random, std::size_t length);

}  // namespace cbc::browsers
