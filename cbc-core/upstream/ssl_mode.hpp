#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace cbc {

// These are the values of libpq's sslmode.
enum class SslMode : std::uint8_t { disable, allow, prefer, require, verify_ca, verify_full };

inline constexpr std::array<std::string_view, 6> ssl_mode_names{"disable", "allow",     "prefer",
                                                                "require", "verify-ca", "verify-full"};

}  // namespace cbc
