#include "support/text_file.hpp"

#include <fmt/format.h>
#include <iconv.h>
#include <unicode/ucsdet.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/input_file.hpp"

namespace cbc {
namespace {

// All our formats begin with ASCII. A longer sample would let one stray zero byte pass for UTF-16.
constexpr std::size_t encoding_sample_size = 8;
// ICU gives UTF-16 this much for any bytes at all.
constexpr std::int32_t confidence_without_evidence = 10;
constexpr std::int32_t confidence_of_a_mark = 100;

std::string with_line_feeds(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text.substr(i, 2) != "\r\n") result += text[i] == '\r' ? '\n' : text[i];
  }
  return result;
}

}  // namespace

// ICU's guesses at code pages are passed over, since a wrong one would change the text without a word.
std::string encoding_of(std::string_view bytes) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUCharsetDetectorPointer detector{ucsdet_open(&status)};
  const auto size = static_cast<std::int32_t>(std::min(bytes.size(), encoding_sample_size));
  ucsdet_setText(detector.getAlias(), bytes.data(), size, &status);
  std::int32_t count = 0;
  const UCharsetMatch** const matches = ucsdet_detectAll(detector.getAlias(), &count, &status);
  for (std::int32_t i = 0; i < count; ++i) {
    std::string name = ucsdet_getName(matches[i], &status);
    const std::int32_t confidence = ucsdet_getConfidence(matches[i], &status);
    if (name.starts_with("UTF-") && confidence == confidence_of_a_mark) return name;
    if (name.starts_with("UTF-16") && confidence > confidence_without_evidence) return name;
  }
  return "UTF-8";
}

std::string decode_text(std::string_view bytes, std::string_view name) {
  const std::string encoding = encoding_of(bytes);
  std::string input{bytes};
  std::string output(bytes.size() * 2, '\0');
  char* in = input.data();
  char* out = output.data();
  std::size_t in_left = input.size();
  std::size_t out_left = output.size();
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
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
