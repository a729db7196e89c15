#include <gmock/gmock.h>

#include "cbc-core/tests/sample_catalog.hpp"

namespace cbc::cache {
namespace {

using testing::ElementsAre;

TEST(Template, IsTheStatementWithoutLiteralsAndComments) {
  SampleRegistry registry;
  const auto query = registry("select name /* a */ from item\nwhere id=1 and name = 'it''s' -- b");
  EXPECT_EQ(query->of->text, "select name from item where id=$? and name = $?");
  EXPECT_EQ(query->bare_text, "select name from item\nwhere id=1 and name = 'it''s'");
  EXPECT_EQ(query->literals.at(1).value, "it's");
  EXPECT_EQ(query->of, registry("select name from item where id=2 and name = $$x$$")->of);
}

TEST(Template, ReadsOnlyTheColumnsThatItNames) {
  SampleRegistry registry;
  const auto columns = [&](std::string_view sql) { return registry(sql)->verdict().reads.at(0).columns; };
  EXPECT_THAT(columns("select count(*) from item where shelf > 1"), ElementsAre("shelf"));
  EXPECT_THAT(columns("select i.* from item i"), ElementsAre("id", "shelf", "name"));
}

TEST(Template, KeepsWhyItIsNotCached) {
  SampleRegistry registry;
  EXPECT_EQ(registry("select now()")->verdict().culprit, "now");
  EXPECT_EQ(registry("select now()")->of, registry("select now()")->of);
  EXPECT_EQ(registry("table absent")->refusal, sql::Reason::unknown_name);
  EXPECT_EQ(registry("select 'today'")->refusal, sql::Reason::time_value);
  EXPECT_EQ(registry("select 'nowhere'")->refusal, sql::Reason::none);
  EXPECT_EQ(registry("select 1 /* cbc:nocache */")->refusal, sql::Reason::hint);
}

TEST(Template, OnlyAStatementThatMayRunCodeOwesAFenceOverTheCatalog) {
  SampleRegistry registry;
  EXPECT_TRUE(registry("delete from item")->verdict().effects.writes);
  EXPECT_FALSE(registry("delete from item")->verdict().effects.runs_code);
  EXPECT_TRUE(registry("delete from item where f()")->verdict().effects.runs_code);
  EXPECT_FALSE(registry("set a.b = 1")->verdict().effects.writes);
}

TEST(Template, SqlPastALimitIsNotParsed) {
  SampleRegistry registry;
  std::string sum = "select 1";
  for (std::size_t i = 0; i < sql::most_words; ++i) sum += "+1";
  EXPECT_EQ(registry(sum)->refusal, sql::Reason::unreadable);
  EXPECT_EQ(registry(sum.substr(0, 2000))->refusal, sql::Reason::unreadable);
  EXPECT_EQ(registry(sum.substr(0, 200))->refusal, sql::Reason::none);
}

TEST(TemplateRegistry, DdlRetiresOnlyTheTemplatesThatNameItsTable) {
  SampleRegistry registry;
  const auto on_item = registry("table item");
  const auto on_absent = registry("table later");
  registry.update_catalog({.changed = {{.oid = 30'000, .schema = "other", .name = "later"}}});
  EXPECT_FALSE(on_item->of->retired);
  EXPECT_TRUE(on_absent->of->retired);
}

TEST(TemplateRegistry, TheLeastUsedTemplateGivesWay) {
  SampleRegistry registry{{.most_templates = 2}};
  const auto used = registry("select 1 a");
  const auto unused = registry("select 1 b");
  ++used->of->hits;
  registry("select 1 c");
  EXPECT_FALSE(used->of->retired);
  EXPECT_TRUE(unused->of->retired);
  EXPECT_EQ(registry.templates().size(), 2);
}

}  // namespace
}  // namespace cbc::cache
