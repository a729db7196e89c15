#include "support/text_file.hpp"

#include <gmock/gmock.h>

#include "support/tests/refusal.hpp"

namespace cbc {
namespace {

using namespace std::string_view_literals;
using testing::HasSubstr;

TEST(TextFile, EveryUsualEncodingAndLineEndingGivesTheSameText) {
  for (const auto bytes : {"a\n\xC3\xA9"sv, "\xEF\xBB\xBF\x61\r\n\xC3\xA9"sv, "a\r\xC3\xA9"sv,
                           "\xFF\xFE\x61\0\r\0\n\0\xE9\0"sv, "\xFE\xFF\0a\0\n\0\xE9"sv, "a\0\n\0\xE9\0"sv}) {
    EXPECT_EQ(decode_text(bytes, "f"), "a\n\xC3\xA9");
  }
}

TEST(TextFile, Utf16WithoutAMarkMayGoOnInAnyScript) {
  EXPECT_EQ(decode_text("#\0\xE5\x65\x2C\x67"sv, "f"), "#\xE6\x97\xA5\xE6\x9C\xAC");
  EXPECT_EQ(decode_text("\0#\x65\xE5\x67\x2C"sv, "f"), "#\xE6\x97\xA5\xE6\x9C\xAC");
}

TEST(TextFile, Utf32IsRead) { EXPECT_EQ(decode_text("\xFF\xFE\0\0x\0\0\0"sv, "f"), "x"); }

TEST(TextFile, AStrayZeroByteIsRefusedWithItsLine) {
  EXPECT_EQ(refusal([] { decode_text("format = 1\nx\0 = 2\n"sv, "f"); }),
            "f:2: this is not UTF-8 text; save the file as UTF-8");
}

TEST(TextFile, ALegacyCodePageIsRefusedWithItsLine) {
  EXPECT_EQ(refusal([] { decode_text("one\r\ncaf\xE9\r\n", "f"); }),
            "f:2: this is not UTF-8 text; save the file as UTF-8");
}

TEST(TextFile, WhatCannotBeReadIsNamed) {
  EXPECT_THAT(refusal([] { read_text_file("/no/such/file"); }), HasSubstr("No such file"));
  EXPECT_THAT(refusal([] { read_text_file("/"); }), HasSubstr("Is a directory"));
  EXPECT_THAT(refusal([] { read_text_file("/dev/zero"); }), HasSubstr("limit of 16 MiB"));
}

}  // namespace
}  // namespace cbc
