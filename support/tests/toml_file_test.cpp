#include "support/toml_file.hpp"

#include <gmock/gmock.h>

#include "support/tests/refusal.hpp"
#include "support/units.hpp"

namespace cbc {
namespace {

using testing::StartsWith;

TomlValue sample() { return TomlValue::parse("z = 1\n[wan]\nrtt = '100 m'\nlos = 0.5\n", "e.toml"); }

TEST(TomlFile, AnUnknownKeyIsRefusedWithItsLineAndTheNearestKey) {
  EXPECT_EQ(refusal([] {
              sample().at("wan").allow_only({"rtt", "loss"});
            }),
            "e.toml:4: wan: unknown key 'los'; did you mean 'loss'? (valid: rtt, loss)");
}

TEST(TomlFile, TwoSwappedLettersCountAsOneSlip) {
  EXPECT_THAT(refusal([] {
                TomlValue::parse("itme = 1", "f").allow_only({"home", "item"});
              }),
              testing::HasSubstr("did you mean 'item'?"));
}

TEST(TomlFile, AWrongValueIsRefusedWithItsPlace) {
  EXPECT_THAT(refusal([] { sample().at("wan").at("rtt").parsed(parse_duration); }),
              StartsWith("e.toml:3: wan.rtt: '100 m' has the unknown unit"));
  EXPECT_THAT(refusal([] { sample().at("z").integer(2, 9); }), StartsWith("e.toml:1: z: expected a whole"));
  EXPECT_THAT(refusal([] { sample().at("wan").at("rate"); }), StartsWith("e.toml:2: wan: the key 'rate'"));
  EXPECT_THAT(refusal([] { TomlValue::parse("\nrtt = 100ms", "e.toml"); }), StartsWith("e.toml:2: "));
}

TEST(TomlFile, QuotedTextReadsBackAsItWas) {
  const std::string text = "a \"b\" \\ c\n\t\x7f é";
  EXPECT_EQ(TomlValue::parse("key = " + toml_string(text), "e.toml").at("key").string(), text);
}

TEST(TomlFile, EntriesKeepTheOrderOfTheFile) {
  const auto entries = sample().entries();
  ASSERT_EQ(entries.size(), 2);
  EXPECT_EQ(entries[0].first, "z");
  EXPECT_EQ(entries[0].second.number(0, 1), 1.0);
}

}  // namespace
}  // namespace cbc
