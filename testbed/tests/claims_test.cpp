#include <gmock/gmock.h>

#include "support/system.hpp"
#include "support/tests/refusal.hpp"
#include "testbed/runner/claims_json.hpp"
#include "testbed/runner/experiment.hpp"

namespace cbc::lab {
namespace {

class ClaimInAFile : public testing::Test {
 protected:
  // `text` starts on line 6.
  ManifestJson read(const std::string& text) {
    replace_file(scratch_.folder() / "mine.toml",
                 "architectures = ['edge-computing', 'content-blind']\nsweep.pool = [2, 3]\n"
                 "sweep.browsers = [5, 50]\n[[claims]]\nid = 'A'\n" +
                     text);
    return json_of(
        read_experiment(Library{CBC_SOURCE_DIR}, scratch_.folder() / "mine.toml", {}).claims.at(0));
  }

  void expect_refusal(const std::string& text, int line, const std::string& words) {
    EXPECT_THAT(refusal([&] { read(text); }),
                testing::AllOf(testing::HasSubstr("mine.toml:" + std::to_string(line) + ": "),
                               testing::HasSubstr(words)));
  }

  // Both take two lines.
  static std::string with_part(const std::string& keys) {
    return "paper = 'P'\ntests = [{ of = 'content-blind', " + keys + " }]\n";
  }
  static std::string with_ratio(const std::string& keys) {
    return with_part("metric = 'mean_ms', over = 'edge-computing', " + keys);
  }

  Scratch scratch_;
};

TEST_F(ClaimInAFile, OfTheFirstReleaseIsInTheManifestAsItWas) {
  EXPECT_EQ(read(with_ratio("below = 1, where.pool = 2")).dump(),
            R"({"id":"A","paper":"P","tests":[{"metric":"mean_ms","of":"content-blind",)"
            R"("over":["edge-computing"],"below":1.0,"where":{"pool":[2]}}]})");
}

TEST_F(ClaimInAFile, ReachesTheManifestWithItsPartsAndItsSweep) {
  const std::string part = with_ratio(
      "part = 'gain', paper = '2x', note = 'N', size = 0.5, up_to = true, when = 'saturated', "
      "when_of = 'edge-computing', at = 'highest', against.browsers = 'lowest'");
  EXPECT_EQ(read(part + "for_each = 'pool'\ngroups = { small = 2, any = [2, 3] }\nheadline = 3"),
            ManifestJson::parse(R"({"id": "A", "paper": "P", "tests": [{
              "metric": "mean_ms", "of": "content-blind", "over": ["edge-computing"], "at": "highest",
              "against": {"browsers": "lowest"}, "size": 0.5, "up_to": true, "when": ["saturated"],
              "when_of": ["edge-computing"], "note": "N", "paper": "2x", "part": "gain"}],
              "for_each": "pool", "groups": {"small": [2], "any": [2, 3]}, "headline": [3]})"));
}

TEST_F(ClaimInAFile, TakesItsPartsFromAnotherFileOrNamesTheOneWithTheRest) {
  replace_file(scratch_.folder() / "other.toml", "[[claims]]\nid = 'A'\n" + with_ratio("size = 0.5"));
  EXPECT_EQ(read("stated_in = 'other.toml'"), read(with_ratio("size = 0.5")));
  EXPECT_EQ(read(with_ratio("below = 1") + "also_in = 'other.toml'")["also_in"][0], "other");
  expect_refusal("stated_in = 'other.toml'\npaper = 'P'", 6, "remove them here");
  expect_refusal("stated_in = 'mine.toml'", 6, "no tests of a claim 'A'");
  expect_refusal(with_ratio("below = 1") + "also_in = 'absent.toml'", 8, "cannot read");
}

TEST_F(ClaimInAFile, WithAMistakeInAPartIsRefusedWithItsLineAndTheRemedy) {
  const std::pair<std::string, std::string> mistakes[]{
      {with_ratio("size = 0"), "expected a number"},
      {with_ratio("size = 2, above = 1"), "remove 'above' and 'below'"},
      {with_ratio("level = 0.5"), "or write 'size'"},
      {with_ratio("sise = 2"), "did you mean 'size'"},
      {with_ratio("above = 1, up_to = true"), "needs the paper's value"},
      {with_ratio("size = 2, when = 'saturatd'"), "did you mean 'saturated'"},
      {with_ratio("size = 2, when = 'evicting'"), "change the condition"},
      {with_ratio("size = 2, when_of = 'content-blind'"), "add 'when'"},
      {with_ratio("size = 2, when = 'saturated', when_of = 'content-blnd'"), "did you mean 'content-blind'"},
      {with_ratio("size = 2, against.browsers = 'lowest'"), "other end of the loads"},
      {with_ratio("size = 2, at = 'lowest', against.browsers = 'lowest'"), "other end of the loads"},
      {with_ratio("size = 2, by_construction = ''"), "the text is empty"},
      {with_part("metric = 'hit_ratio', size = 2"), "add 'over'"},
      {with_part("metric = 'hit_ratio', level = 90"), "from 0 to 1"},
      {with_part("metric = 'mean_ms', level = 0.5"), "only a hit ratio"},
      {with_part("metric = 'highest_rate', above = 5"), "add the table [search]"},
      {with_ratio("part = 'a', size = 2 }, { part = 'a', of = 'content-blind', metric = 'errors', below = 1"),
       "'a' is used twice"},
  };
  for (const auto& [text, words] : mistakes) expect_refusal(text, 7, words);
}

TEST_F(ClaimInAFile, WithAMistakeInItsSweepIsRefusedWithItsLineAndTheRemedy) {
  const std::string claim = with_ratio("size = 2");
  expect_refusal(claim + "for_each = 'pol'", 8, "did you mean 'pool'");
  expect_refusal(claim + "headline = 2", 8, "values of 'for_each'; add that");
  expect_refusal(claim + "for_each = 'pool'\nheadline = 4", 9, "unknown swept value");
  expect_refusal(claim + "for_each = 'pool'\ngroups.large = []", 9, "the list is empty");
}

}  // namespace
}  // namespace cbc::lab
