#pragma once

#include <fmt/format.h>

#include "emulated-browsers/links.hpp"
#include "emulated-browsers/visitor.hpp"

// What the visitors of RUBBoS and RUBiS do alike.
namespace cbc::browsers {

// Nothing, if the page lacks the link that it takes.
using Wish = std::optional<Request>;

// A step from `page` to the interaction at `path`.
struct Click {
  std::string path;
  std::string_view page;
  bool repeats_state = false;

  // Any of the page's links and forms that lead there.
  std::optional<std::string> link(Random& random) const { return random_link(page, path + '?', random); }

  Wish follow(Random& random) const {
    const auto target = link(random);
    return target ? Wish{{*target}} : std::nullopt;
  }

  Wish submit(Random& random, std::string form) const {
    const auto target = link(random);
    return target ? Wish{{*target, std::move(form)}} : std::nullopt;
  }
};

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
