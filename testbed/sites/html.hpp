#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>

#include "support/html.hpp"

namespace cbc::sites {

// A page under construction. Markup comes only from templates: every value is escaped on its way in.
class Html {
 public:
  // `markup` has fmt's placeholders.
  template <typename... Values>
  void add(std::string_view markup, const Values&... values) {
    append(markup, fmt::make_format_args(escaped(values)...));
  }

  std::string take() { return std::move(text_); }

 private:
  static std::string escaped(std::string_view text) { return html_escaped(text); }
  static int escaped(int number) { return number; }
  void append(std::string_view markup, fmt::format_args values);

  std::string text_;
};

}  // namespace cbc::sites
