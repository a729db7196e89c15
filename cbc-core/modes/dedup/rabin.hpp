#pragma once

#include <optional>
#include <string_view>

#include "cbc-core/modes/dedup/terms.hpp"

namespace cbc::dedup {

// The size of the first chunk of `bytes`, which ends where the Rabin fingerprint of the 48 bytes before has a
// rare value. Nothing if they run out first.
std::optional<std::size_t> first_rabin_chunk(std::string_view bytes, const Terms& terms);

}  // namespace cbc::dedup
