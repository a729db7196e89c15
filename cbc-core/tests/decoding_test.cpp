#include "cbc-core/origin/decoding.hpp"

#include <gmock/gmock.h>

#include "cbc-core/origin/rounds.hpp"
#include "cbc-core/tests/sample_catalog.hpp"

namespace cbc::origin {
namespace {

using cache::Row;

RowEvent row_event(std::string_view line) { return std::get<RowEvent>(decode(line).value()); }

TEST(Decoding, NamesAndValuesMayHoldTheLinesOwnPunctuation) {
  const RowEvent event =
      row_event(R"(table "a.b"."c"": d": INSERT: "e[f]:"["g]:"[]]:'h'' i[j]:k' l[bit(1)]:B'1')");
  EXPECT_EQ(event.tables.at(0), (TableName{"a.b", "c\": d"}));
  ASSERT_EQ(event.new_tuple->size(), 2);
  EXPECT_EQ(event.new_tuple->at(0).column, "e[f]:");
  EXPECT_EQ(event.new_tuple->at(0).text, "h' i[j]:k");
}

TEST(Decoding, ALineThatIsCutShortOrUnknownIsRefused) {
  for (const char* line : {"table public.item: INSERT: name[text]:'a", "table public.item: INSERT: id[int",
                           "table x", "STREAM", "COMMIT x"}) {
    EXPECT_FALSE(decode(line)) << line;
  }
}

TEST(Decoding, AWholeOldRowShowsWhichColumnsChanged) {
  const auto change =
      change_of(row_event("table public.item: UPDATE: old-key: id[integer]:1 name[text]:'a' new-tuple: "
                          "id[integer]:1 shelf[integer]:2 name[text]:unchanged-toast-datum"),
                item_relation());
  EXPECT_EQ(change.before, (Row{{"id", "1"}, {"shelf", std::nullopt}, {"name", "a"}}));
  EXPECT_EQ(change.after, (Row{{"id", "1"}, {"shelf", "2"}, {"name", "a"}}));
  EXPECT_EQ(change.changed_columns, std::vector<std::string>{"shelf"});
}

TEST(Decoding, WithoutOldRowsOnlyTheKeysOldValueIsKnown) {
  sql::Relation table = item_relation();
  table.logs_old_rows = false;
  table.columns[0].in_identity = true;
  const auto change = change_of(
      row_event("table public.item: UPDATE: id[integer]:1 shelf[integer]:2 name[text]:null"), table);
  EXPECT_EQ(change.before, (Row{{"id", "1"}}));
  EXPECT_EQ(change.changed_columns, std::nullopt);
}

TEST(Snapshot, SeesOnlyFinishedTransactionsAlsoAcrossTheWrapOfIds) {
  const Snapshot snapshot{"4294967290:4294967301:4294967290,4294967299"};
  for (const std::uint32_t xid : {4294967289U, 4294967295U, 4U})
    EXPECT_TRUE(snapshot.sees_committed(xid)) << xid;
  for (const std::uint32_t xid : {4294967290U, 3U, 5U, 6U}) EXPECT_FALSE(snapshot.sees_committed(xid)) << xid;
}

}  // namespace
}  // namespace cbc::origin
