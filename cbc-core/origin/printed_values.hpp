#pragma once

#include <string_view>

#include "cbc-core/sql/catalog.hpp"

namespace cbc::origin {

// Whether just one value of the type prints as this text, under the settings that a BlockingConnection is
// given. It is false for any type that is not known to be so, and thus for all that users and extensions
// define.
bool text_determines_value(sql::Oid type, std::string_view text);

}  // namespace cbc::origin
