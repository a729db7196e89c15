#pragma once

#include <fmt/format.h>

#include "emulated-browsers/links.hpp"
#include "emulated-browsers/walk.hpp"

// What the visitors of RUBBoS and RUBiS do alike.
namespace cbc::browsers {

// Users' text is escaped, so only the site itself can write these headings.
inline Outcome judge_by_headings(std::string_view page) {
  if (find_on(page, "<h2>ERROR") != std::string_view::npos) return Outcome::failure;
  return find_on(page, "<h2>Sorry") != std::string_view::npos ? Outcome::nothing_found : Outcome::page;
}

// Two browsers may draw the same.
inline int newcomer_number(int generated_users, Random& random) {
  constexpr int new_nicknames = 1'000'000;
  return generated_users + random.between(1, new_nicknames);
}

inline std::string newcomer_form(int number) {
  return fmt::format(
      "firstname=First{0}&lastname=Last{0}&nickname=user{0}&password=password{0}&email=user{0}%40example.org",
      number);
}

}  // namespace cbc::browsers
