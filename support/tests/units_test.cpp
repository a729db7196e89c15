#include "support/units.hpp"

#include <gmock/gmock.h>

#include "support/tests/refusal.hpp"

namespace cbc {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

TEST(Units, AreReadInAnyLetterCaseAndSpacing) {
  EXPECT_EQ(parse_duration("100ms"), 100ms);
  EXPECT_EQ(parse_duration(" 1.5 S "), 1500ms);
  EXPECT_EQ(parse_duration("20min"), 20min);
  EXPECT_EQ(parse_bytes("2 kb"), 2000);
  EXPECT_EQ(parse_bytes("1GiB"), 1 << 30);
  EXPECT_EQ(parse_bits_per_second("50 Mbit/s"), 50e6);
  EXPECT_EQ(parse_bits_per_second("50mbit"), 50e6);
  EXPECT_EQ(parse_percentage("2.5%"), 0.025);
}

TEST(Units, AWrongUnitIsRefusedWithTheNearestOne) {
  EXPECT_THAT(refusal([] { parse_duration("100msec"); }), HasSubstr("did you mean 'ms'?"));
  EXPECT_THAT(refusal([] { parse_bits_per_second("50MB/s"); }), HasSubstr("did you mean 'Mbit'?"));
  EXPECT_THAT(refusal([] { parse_duration("100"); }), HasSubstr("has no unit"));
}

TEST(Units, NumbersThatMeanNothingAreRefused) {
  for (const char* text : {"", "ms", "-1s", "nans", "infs", "1,5s"}) {
    EXPECT_THAT(refusal([&] { parse_duration(text); }), HasSubstr("is not valid")) << text;
  }
  EXPECT_THAT(refusal([] { parse_duration("1e30h"); }), HasSubstr("too large"));
  EXPECT_THAT(refusal([] { parse_percentage("101%"); }), HasSubstr("too large"));
}

}  // namespace
}  // namespace cbc
