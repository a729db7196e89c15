#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace cbc {

inline constexpr std::size_t largest_text_file = 16 << 20;
inline constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";

// The one way in for files that users write: UTF-8 or UTF-16, with or without a byte-order mark or gzip,
// and with any line ending, comes out as UTF-8 with LF. Throws SetupError.
std::string read_text_file(const std::filesystem::path& path);

// The same for bytes in hand. `name` goes into messages.
std::string decode_text(std::string_view bytes, std::string_view name);

// The form of Unicode that ICU finds at the start of a file, and otherwise UTF-8.
std::string encoding_of(std::string_view bytes);

}  // namespace cbc
