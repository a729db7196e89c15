#include <gmock/gmock.h>

#include <random>

#include "cbc-core/cache/query_memo.hpp"
#include "cbc-core/tests/sample_catalog.hpp"

namespace cbc::sql {
namespace {

// What could fool a guess. N and S stand for any number and any string's content.
constexpr std::array pieces{"N",
                            "N",
                            "N.N",
                            "'S'",
                            "'S'",
                            " ",
                            " ",
                            "\n",
                            ".",
                            "e",
                            "E",
                            "b",
                            "x",
                            "n",
                            "U&",
                            "$",
                            "$$",
                            "a",
                            "_",
                            "'",
                            "\"",
                            "\\",
                            "-",
                            "--",
                            "+",
                            "*",
                            "/",
                            "/*",
                            "*/",
                            "/*S*/",
                            "::",
                            "null",
                            ";",
                            ",",
                            "é",
                            "/*+",
                            "/* cbc:nocache */"};
constexpr std::array numbers{"0", "7", "007", "12345678901234567890"};
constexpr std::array contents{"",   "a",  "1",  " 2 ", "--",  "/*",         "*/",
                              "$$", "\"", "\n", "é",   "now", "cbc:nocache"};

class Texts {
 public:
  void new_pattern() {
    pattern_.clear();
    for (std::size_t left = 1 + chance_() % 6; left > 0; --left) pattern_ += any_of(pieces);
  }

  std::string instance() {
    std::string text;
    for (const char letter : pattern_)
      text += letter == 'N' ? any_of(numbers) : letter == 'S' ? any_of(contents) : std::string{letter};
    return text;
  }

  template <typename Choices>
  std::string any_of(const Choices& choices) {
    return choices[chance_() % choices.size()];
  }

 private:
  std::mt19937 chance_{2006};
  std::string pattern_;
};

TEST(Skeleton, ThatTheScannerHasVouchedForHoldsForAllItsTexts) {
  Texts texts;
  int vouched = 0;
  for (int trial = 0; trial < 60'000; ++trial) {
    texts.new_pattern();
    const std::string first = texts.instance(), second = texts.instance();
    Skeleton known, guessed;
    known.guess(first);
    guessed.guess(second);
    const auto scanned = scan(first);
    if (!scanned || !known.agrees_with(first, *scanned) || guessed.text != known.text) continue;
    vouched += first != second;
    const auto truth = scan(second);
    ASSERT_TRUE(truth && guessed.agrees_with(second, *truth)) << first << " and " << second;
    ASSERT_EQ(std::tie(truth->template_text, truth->has_no_cache_hint, truth->depends_on_parse_time),
              std::tie(scanned->template_text, scanned->has_no_cache_hint, scanned->depends_on_parse_time));
  }
  EXPECT_GT(vouched, 3000);
}

TEST(OuterComments, AreDroppedOnlyWhereTheRestMeansTheSame) {
  Texts texts;
  int dropped = 0;
  for (int trial = 0; trial < 60'000; ++trial) {
    const auto comment = [&] {
      texts.new_pattern();
      return texts.any_of(std::array{"", "/*", "/*"}).empty() ? "" : "/*" + texts.instance() + "*/";
    };
    std::string sql = comment();
    texts.new_pattern();
    sql += texts.instance();
    sql += comment();
    sql += texts.any_of(std::array{"", ";"});
    const auto bare = without_outer_comments(sql);
    if (!bare) continue;
    // Only a bare text can be a key.
    const std::string key = std::string{bare->text}.append(bare->ending);
    const auto rest = scan(key);
    if (!rest || rest->bare_text != key || rest->template_text.empty() || rest->has_no_cache_hint) continue;
    ++dropped;
    const auto whole = scan(sql);
    ASSERT_TRUE(whole && !whole->has_no_cache_hint) << sql;
    ASSERT_EQ(whole->template_text, rest->template_text) << sql;
  }
  EXPECT_GT(dropped, 3000);
}

TEST(QueryMemo, GivesEachTextItsOwnLiteralsAndForgetsARetiredTemplate) {
  SampleRegistry registry;
  cache::QueryMemo memo{registry};
  const Dialect dialect = registry("table item")->of->dialect;
  const auto named = [&](const std::string& name) {
    return memo.query("select id, '" + name + "' from item", dialect);
  };
  const auto first = named("a");
  EXPECT_EQ(named("b")->of, first->of);
  EXPECT_EQ(named("c")->literals.at(0).value, "c");
  EXPECT_EQ(named("today")->refusal, Reason::time_value);
  registry.retire_all();
  EXPECT_FALSE(named("d")->of->retired || named("a")->of->retired);
}

}  // namespace
}  // namespace cbc::sql
