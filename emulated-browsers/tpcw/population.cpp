#include "emulated-browsers/tpcw/population.hpp"

#include <fmt/format.h>

namespace cbc::browsers::tpcw {
namespace {

std::string in_syllables(std::string_view digits) {
  constexpr std::string_view syllables = "BAOGALRIRESEATULINNG";
  std::string text;
  for (const char digit : digits) text += syllables.substr(2 * (digit - '0'), 2);
  return text;
}

std::string random_string(Random& random, int least, int most, std::string_view alphabet) {
  std::string text(random.between(least, most), ' ');
  for (char& letter : text) letter = alphabet[random.below(alphabet.size())];
  return text;
}

}  // namespace

std::string user_name(int customer) { return in_syllables(std::to_string(customer)); }
std::string search_word(int number) { return in_syllables(fmt::format("{:07}", number)); }

std::string password(int customer) {
  std::string text = user_name(customer);
  for (char& letter : text) letter += 'a' - 'A';
  return text;
}

std::string country_name(int country) { return fmt::format("Country{}", country); }
std::string money(std::int64_t cents) { return fmt::format("{}.{:02}", cents / 100, cents % 100); }

std::string random_letters(Random& random, int least, int most) {
  return random_string(random, least, most, "abcdefghijklmnopqrstuvwxyz");
}

std::string random_digits(Random& random, int least, int most) {
  return random_string(random, least, most, "0123456789");
}

}  // namespace cbc::browsers::tpcw
