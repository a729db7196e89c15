#pragma once

#include <boost/beast/http/message.hpp>
#include <boost/beast/http/write.hpp>

#include <chrono>
#include <optional>
#include <sstream>
#include <vector>

#include "cbc-core/modes/pages/spool.hpp"

// The syntax of HTTP's fields, as far as Beast leaves it to us.
namespace cbc::pages {

namespace http = boost::beast::http;
using Request = http::request<SpooledBody>;
using Response = http::response<SpooledBody>;
using Calendar = std::chrono::system_clock;

std::string trimmed_in_lower_case(std::string text);
// Whether it has only letters, digits and those signs.
bool is_made_of(std::string_view text, std::string_view signs);

// The members of a list, over all its lines and in lower case.
std::vector<std::string> members_of(const http::fields& fields, http::field name);
// Nothing unless it is digits alone. One that is too large becomes the largest.
std::optional<std::uint32_t> whole_number(std::string_view text);

std::optional<Calendar::time_point> date_in(const http::fields& fields, http::field name);
void add_date_if_absent(Response& response);

// The text includes the empty line that ends it.
template <bool IsRequest>
std::string text_of(const http::header<IsRequest>& header) {
  std::ostringstream text;
  text << header;
  return std::move(text).str();
}

}  // namespace cbc::pages
