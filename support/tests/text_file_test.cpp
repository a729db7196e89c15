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
