#pragma once

#include <array>
#include <string>
#include <string_view>

#include "emulated-browsers/random.hpp"

// What the data generator, the site and the browsers must agree on.
namespace cbc::browsers::tpcw {

struct Population {
  std::string_view name;
  int items;
  int customers;

  int authors() const { return items / 4; }
  // A title or a last name begins with the search word of a number from 0 to these.
  int last_title_word() const { return items / 5; }
  int last_name_word() const { return items / 10; }
};

// TPC-W has 2,880 customers for each emulated browser. DBProxy's larger database had 80,000.
inline constexpr std::array populations{
    Population{"tiny", 1'000, 2'880},
    Population{"small", 10'000, 28'800},
    Population{"paper", 100'000, 80'640},
};

inline constexpr int country_count = 92;

inline constexpr std::array<std::string_view, 24> subjects{
    "ARTS",     "BIOGRAPHIES", "BUSINESS", "CHILDREN",   "COMPUTERS",       "COOKING",        "HEALTH",
    "HISTORY",  "HOME",        "HUMOR",    "LITERATURE", "MYSTERY",         "NON-FICTION",    "PARENTING",
    "POLITICS", "REFERENCE",   "RELIGION", "ROMANCE",    "SCIENCE-FICTION", "SCIENCE-NATURE", "SELF-HELP",
    "SPORTS",   "TRAVEL",      "YOUTH"};
inline constexpr std::array<std::string_view, 6> shipping_types{"AIR",  "COURIER", "FEDEX",
                                                                "MAIL", "SHIP",    "UPS"};
inline constexpr std::array<std::string_view, 5> card_types{"AMEX", "DINERS", "DISCOVER", "MASTERCARD",
                                                            "VISA"};

// Each spells a number with a syllable for each digit.
std::string user_name(int customer);
std::string password(int customer);
std::string search_word(int number);

std::string country_name(int country);
std::string money(std::int64_t cents);
std::string random_letters(Random& random, int least, int most);
std::string random_digits(Random& random, int least, int most);

template <typename Choices>
std::string one_of(Random& random, const Choices& choices) {
  return std::string{choices[random.below(choices.size())]};
}

}  // namespace cbc::browsers::tpcw
