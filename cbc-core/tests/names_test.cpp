#include <gmock/gmock.h>

#include "cbc-core/sql/key_value.hpp"
#include "cbc-core/tests/sample_catalog.hpp"

namespace cbc::sql {
namespace {

TEST(Names, OneThatDoesNotResolveIsUnknownCode) {
  SampleRegistry registry;
  for (const char* const sql :
       {"select novel", "select id from item where novel", "select i.novel from item i",
        "select novel.id from item", "select (i).novel from item i",
        "select novel from (select novel from item) s", "select 1 <=> 2", "select 1 order by novel",
        "select system_user as system_user"}) {
    EXPECT_EQ(registry(sql)->refusal, Reason::unknown_name) << sql;
    EXPECT_TRUE(registry(sql)->verdict().effects.runs_code) << sql;
  }
}

TEST(Names, ADefinitionDoesNotSeeThoseOfItsReader) {
  SampleRegistry registry;
  registry.update_catalog({.changed = {{.oid = 30'000,
                                        .schema = "public",
                                        .name = "v",
                                        .kind = Relation::Kind::view,
                                        .definitions = {"SELECT shelf"}}}});
  EXPECT_EQ(registry("select from item, v")->verdict().culprit, "shelf");
}

TEST(Names, ThoseOfAnOrdinaryWriteResolve) {
  SampleRegistry registry;
  for (const char* const sql :
       {"insert into item as i values (1) on conflict (id) do update set shelf = excluded.shelf + i.shelf",
        "update item set name = o.name from item o where o.id = item.shelf returning old.name, new.*",
        "merge into item t using (select 1 n) s on n = t.id when matched then update set shelf = s.n"}) {
    EXPECT_FALSE(registry(sql)->verdict().effects.runs_code) << sql;
  }
}

TEST(NewerSyntax, NumbersThatOurScannerCutsInTwoAreUnreadable) {
  SampleRegistry registry;
  for (const char* const sql : {"select 0x10", "select 1_000", "select 0b1", "select 1.5_0", "select $1_0"})
    EXPECT_EQ(registry(sql)->refusal, Reason::unreadable) << sql;
}

bool may_commit_or_copy(const Verdict& verdict) {
  return verdict.effects.ends_transaction || verdict.effects.starts_copy ||
         verdict.block_after != Verdict::Block::unchanged;
}

TEST(NewerSyntax, IsNoCommitWhateverSurroundsIt) {
  SampleRegistry registry;
  for (const std::string read : {"select name is json from item", "select 0x10"}) {
    for (const std::string& sql :
         {"/* a; /* b */ c */ " + read, "-- commit\n" + read, read + "; -- x", "(" + read + ")",
          "explain " + read, "values ((" + read + "))", "select 'a;b'; " + read, "prepare p as " + read}) {
      EXPECT_FALSE(may_commit_or_copy(registry(sql)->verdict())) << sql;
      EXPECT_TRUE(registry(sql)->verdict().effects.runs_code) << sql;
    }
  }
  EXPECT_FALSE(may_commit_or_copy(registry("select '; commit' is json")->verdict()));
}

TEST(NewerSyntax, HidesNoCommitOrCopy) {
  SampleRegistry registry;
  for (const std::string read : {"select name is json from item", "select 0x10"}) {
    for (const std::string& sql :
         {read + ";/* ; */COMMIT", read + ";\vend", "select '/*'; abort; " + read,
          read + "; prepare /**/ transaction 'a'", "copy item from stdin; " + read}) {
      EXPECT_TRUE(may_commit_or_copy(registry(sql)->verdict())) << sql;
    }
  }
  EXPECT_EQ(registry("begin; select '1' is json; commit")->verdict().block_after, Verdict::Block::closed);
  EXPECT_EQ(registry("create function f() begin atomic select '1' is json; end")->verdict().block_after,
            Verdict::Block::open);
}

TEST(DeclaredKey, IsTheSameOrUnknownInEverySpelling) {
  const auto key = [](std::string_view text) { return loose_key_of_parameter(0, false, text); };
  for (const char* const spelling : {"016", " +16 ", "1_6"}) EXPECT_EQ(key(spelling), "16") << spelling;
  for (const char* const spelling :
       {"0x10", " -0X_10", "0o20", "0b1_0000", "16.0", "1.6E+1", "160e-1", "\u212a"})
    EXPECT_EQ(key(spelling), std::nullopt) << spelling;
  EXPECT_EQ(key("{0B000000-0000-0000-0000-00000000000A}"), key("0b00000000000000000000000000000a"));
  EXPECT_EQ(key("deed"), "deed");
}

TEST(Literal, WithAnEscapeOutsideAsciiIsNoKey) {
  EXPECT_EQ(key_of_literal(KeyKind::text, decode_literal(R"(U&'\00e9')"), false), std::nullopt);
  EXPECT_EQ(key_of_literal(KeyKind::text, decode_literal(R"(E'\x61')"), false), "a");
}

}  // namespace
}  // namespace cbc::sql
