#pragma once

#include <string>
#include <string_view>

namespace cbc {

// Safe as text and inside a quoted attribute.
std::string html_escaped(std::string_view text);

}  // namespace cbc
