#pragma once

#include <optional>
#include <string_view>

#include "cbc-core/cache/validity.hpp"

namespace cbc::cache {

// A Timestamp is a value that PostgreSQL is sure to accept, in microseconds since the year 2000.
struct Timestamp {
  enum class Zone : char { none = 'n', offset = 'o', zulu = 'z' };

  // The text must be in the format of ISO 8601. Without `has_zone`, an offset is ignored, as the type
  // `timestamp` ignores it.
  static std::optional<Timestamp> of_text(std::string_view text, bool has_zone);
  static std::optional<Timestamp> of_binary(std::string_view bytes);

  Span value;  // It has two values if the server is to round the text.
  Zone zone = Zone::offset;
};

}  // namespace cbc::cache
