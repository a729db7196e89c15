#pragma once

#include <array>
#include <string>
#include <string_view>

#include "emulated-browsers/words.hpp"

// What the data generator and the browsers must agree on: who exists, and what they sell and write.
namespace cbc::browsers::rubis {

// The open auctions of each category in RUBiS, which counted them on eBay in 2001. Ids start at 1.
inline constexpr std::array category_sizes{1374, 2691, 259,  2874, 538,  7521, 664, 586, 1077, 976,
                                           2325, 1051, 1420, 170,  1069, 3029, 305, 242, 3671, 825};
inline constexpr int category_count = category_sizes.size();
inline constexpr int region_count = 62;
inline constexpr int longest_auction_days = 7;
inline constexpr int longest_item_name = 40;

struct Population {
  std::string_view name;
  int users;
  // Each category has its size over this, rounded up.
  int category_divisor;
  int old_items;
};

// `small` has the open auctions of `paper` and as many comments per user, so that its lists cost the same.
inline constexpr std::array populations{
    Population{"tiny", 1'000, 20, 200},
    Population{"small", 125'000, 1, 33'900},
    Population{"paper", 1'000'000, 1, 500'000},
};

inline std::string_view region_name(int region) { return dictionary_word(region * 67); }

// What a seller asks for. A price of 0 is none.
struct Offer {
  int price = 0;
  int reserve = 0;
  int buy_now = 0;
  int quantity = 1;
  int days = 0;
};

Offer random_offer(Random& random);
// One passage, repeated up to a random length. As in RUBiS, all descriptions are thus much alike.
std::string_view random_description(Random& random);

struct Feedback {
  int rating;
  std::string_view text;  // A sentence that goes with the rating, repeated up to a random length.
};

Feedback random_feedback(Random& random);

}  // namespace cbc::browsers::rubis
