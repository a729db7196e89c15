#include "support/text_file.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/input_file.hpp"

namespace cbc {
namespace {

using namespace std::string_view_literals;

std::string with_line_feeds(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text.substr(i, 2) != "\r\n") result += text[i] == '\r' ? '\n' : text[i];
  }
  return result;
}

}  // namespace

// Without a mark, UTF-16 shows by the zero byte of its first character, which is ASCII in all our formats.
const char* encoding_of(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0)) return "UTF-16BE";
  return "UTF-8";
}

std::string decode_text(std::string_view bytes, std::string_view name) {
  const char* const encoding = encoding_of(bytes);
  std::string input{bytes};
  std::string output(bytes.size() * 2, '\0');
  char* in = input.data();
  char* out = output.data();
  std::size_t in_left = input.size();
  std::size_t out_left = output.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);

  std::string_view decoded{output.data(), output.size() - out_left};
  if (decoded.starts_with(byte_order_mark)) decoded.remove_prefix(byte_order_mark.size());
  const auto zero = decoded.find('\0');
  std::string text = with_line_feeds(decoded.substr(0, zero));
  if (in_left > 0 || zero != std::string_view::npos) {
    throw SetupError{fmt::format("{}:{}: this is not {} text; save the file as UTF-8", name,
                                 std::count(text.begin(), text.end(), '\n') + 1, encoding)};
  }
  return text;
}

std::string read_text_file(const std::filesystem::path& path) {
  InputFile file{path};
  std::string bytes;
  for (auto block = file.next_block(); !block.empty() && bytes.size() <= largest_text_file;
       block = file.next_block())
    bytes += block;
  if (bytes.size() > largest_text_file) {
    throw SetupError{fmt::format("{} is larger than the limit of {} MiB; check that it is the right file",
                                 path.string(), largest_text_file >> 20)};
  }
  return decode_text(bytes, path.string());
}

}  // namespace cbc
