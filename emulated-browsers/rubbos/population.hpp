#pragma once

#include <array>
#include <string_view>

#include "emulated-browsers/calendar.hpp"
#include "emulated-browsers/words.hpp"

// What the data generator and the browsers must agree on: who exists, which days have stories, and the
// words that texts are made of.
namespace cbc::browsers::rubbos {

inline constexpr int category_count = 85;

struct Range {
  int least;
  int most;
};

struct Population {
  std::string_view name;
  // user1... and author1..., besides the anonymous user.
  int users;
  // Stories are dated 1 to `days` days ago; those older than `current_days` are in the old tables.
  int days;
  int current_days;
  int comments;
  Range comments_per_story;
  // A body is 1 to 8 times this many bytes.
  int body_unit;

  int authors() const { return users / 10; }
  int regular_users() const { return users - authors(); }
};

// `small` is an eighth of `paper` with the same current month, so that a page costs the same in both.
// `threads` is a week in which each story has hundreds of comments, for experiments on large results.
inline constexpr std::array populations{
    Population{"tiny", 1'000, 10, 7, 700, {2, 5}, 32},
    Population{"small", 62'500, 36, 30, 25'000, {20, 50}, 1024},
    Population{"paper", 500'000, 286, 30, 200'000, {20, 50}, 1024},
    Population{"threads", 10'000, 8, 7, 28'000, {100, 250}, 1024},
};

}  // namespace cbc::browsers::rubbos
