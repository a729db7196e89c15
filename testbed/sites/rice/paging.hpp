#pragma once

#include "emulated-browsers/links.hpp"
#include "testbed/sites/rice/markup.hpp"
#include "testbed/sites/site.hpp"

namespace cbc::sites::rice {

// As in the statements' LIMIT.
inline constexpr int rows_per_page = 20;

// The part of a list that the request asks for.
class Paging {
 public:
  Paging(const Form& form, std::string_view path, std::string_view field)
      : number_{form.optional_integer("page", 0, last_page)},
        link_{fmt::format("{}?{}={}", path, field, browsers::url_encoded(form.text(field)))} {}

  // One more field that the links to other pages keep.
  void keep(std::string_view field, int value) { link_ += fmt::format("&{}={}", field, value); }

  int offset() const { return number_ * rows_per_page; }

  void end_list(Html& page, const Rows& rows) const {
    if (rows.empty()) page.add(markup::sorry, number_ == 0 ? "nothing was found" : "there is no more");
    if (number_ > 0) page.add(markup::page_link, "prev", link_, number_ - 1, "Previous");
    if (rows.size() == rows_per_page) page.add(markup::page_link, "next", link_, number_ + 1, "Next");
  }

 private:
  static constexpr int last_page = 1'000'000;

  int number_;
  std::string link_;
};

}  // namespace cbc::sites::rice
