#include "emulated-browsers/words.hpp"

#include <array>
#include <set>
#include <vector>

namespace cbc::browsers {
namespace {

// Made-up words of five to nine letters stand in for RUBBoS's English ones, which average seven.
std::vector<std::string> make_dictionary() {
  constexpr std::array<std::string_view, 2> letters{"bcdfghklmnprstvz", "aeiou"};
  Random random{dictionary_size};
  std::set<std::string> words;
  while (words.size() < dictionary_size) {
    std::string word(random.between(5, 9), ' ');
    for (std::size_t i = 0; i < word.size(); ++i) {
      word[i] = letters[i % 2][random.below(letters[i % 2].size())];
    }
    words.insert(word);
  }
  return {words.begin(), words.end()};
}

}  // namespace

std::string_view dictionary_word(int index) {
  static const std::vector<std::string> dictionary = make_dictionary();
  return dictionary[index];
}

std::string_view random_word(Random& random) {
  return dictionary_word(random.between(0, dictionary_size - 1));
}

std::string random_text(Random& random, std::size_t length) {
  constexpr std::array<std::string_view, 3> punctuation{", ", ". ", "? "};
  constexpr std::size_t one_gap_in = 30;
  std::string text{random_word(random)};
  while (true) {
    const std::size_t mark = random.below(one_gap_in);
    const std::string_view gap = mark < punctuation.size() ? punctuation[mark] : " ";
    const std::string_view word = random_word(random);
    if (text.size() + gap.size() + word.size() > length) return text;
    text.append(gap).append(word);
  }
}

}  // namespace cbc::browsers
