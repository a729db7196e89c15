#include <gmock/gmock.h>

#include "emulated-browsers/graph.hpp"
#include "support/tests/refusal.hpp"
#include "support/text_file.hpp"

namespace cbc::browsers {
namespace {

using testing::DoubleEq;
using testing::ElementsAre;
using testing::HasSubstr;

// Home's column adds up to 1, List's to 0.7 and Item's to 1.4.
std::vector<std::string> sample_rows() {
  return {"Home\t0\t0.2\t0.1\t7000", "List\t0.6\t0.1\t0.4\t7000", "Item\t0.3\t0.3\t0\t2000",
          "Back probability\t0\t0\t0.7\t0", "End of Session\t0.1\t0.1\t0.2\t0"};
}

// Laid out as a spreadsheet exported it, with the first row on line 5.
std::string table_text(const std::vector<std::string>& rows, const std::string& more_headings = "") {
  std::string text = "Shop Transition Table\tSample\t\t\r\n\t\t\t\r\n\"To >>>\nFrom vvvv  \"";
  text += "\tH.\tL.\tI.\tTransition waiting time" + more_headings + "\r\n";
  for (const std::string& row : rows) text += row + "\r\n";
  return decode_text(text + "Header probability\t0.3\t0.01\t0.7\t\r\n\r\nTotal\t1\r\n", "t.txt");
}

Graph table_graph(const std::vector<std::string>& rows) {
  return parse_original_table(table_text(rows), "t.txt", {"Home", "List", "Item"});
}

std::vector<std::string> rows_with(std::size_t index, const std::string& row) {
  auto rows = sample_rows();
  rows[index] = row;
  return rows;
}

std::string row_refusal(std::size_t index, const std::string& row) {
  return refusal([&] { table_graph(rows_with(index, row)); });
}

TEST(OriginalTable, TheColumnIsTheCurrentState) {
  const State home = table_graph(sample_rows()).states[0];
  EXPECT_THAT(home.next, ElementsAre(0, 0.6, 0.3));
  EXPECT_DOUBLE_EQ(home.end, 0.1);
}

TEST(OriginalTable, AShortfallRepeatsTheState) {
  EXPECT_THAT(table_graph(sample_rows()).states[1].next, ElementsAre(0.2, DoubleEq(0.4), 0.3));
}

TEST(OriginalTable, AnExcessIsLostFromTheLastRows) {
  const State item = table_graph(sample_rows()).states[2];
  EXPECT_THAT(item.next, ElementsAre(0.1, 0.4, 0));
  EXPECT_DOUBLE_EQ(item.back, 0.5);
  EXPECT_EQ(item.end, 0);
}

TEST(OriginalTable, ABackEntryLostToTheExcessStillKeepsHistory) {
  const State item = table_graph(rows_with(2, "Item\t0.3\t0.3\t0.9\t0")).states[2];
  EXPECT_EQ(item.back, 0);
  EXPECT_TRUE(item.keeps_history);
}

TEST(OriginalTable, StatesMatchByPositionDespiteTheirSpelling) {
  EXPECT_EQ(table_graph(rows_with(1, "Lisd (all)\t0.6\t0.1\t0.4\t7000")).states[1].name, "List");
}

TEST(OriginalTable, ARowOutOfPlaceIsRefused) {
  EXPECT_THAT(row_refusal(1, ""), HasSubstr("t.txt:7: found the row 'Item' where 'List' belongs"));
  EXPECT_THAT(row_refusal(3, "More\t0\t0\t0\t0"), HasSubstr("t.txt:8: found the row 'More' where 'Back"));
}

TEST(OriginalTable, ABadProbabilityIsRefusedWithItsLineAndColumn) {
  for (const std::string bad : {"1.5", "-0.1", "0,5", "nan", "", "half"}) {
    EXPECT_THAT(row_refusal(2, "Item\t0.3\t" + bad + "\t0\t0"),
                HasSubstr("t.txt:7: '" + bad + "' in the column of List is no probability"));
  }
}

TEST(OriginalTable, ATableOfAnotherWorkloadIsRefused) {
  EXPECT_THAT(refusal([] {
                parse_original_table(table_text(sample_rows()), "t.txt", {"Home", "List"});
              }),
              HasSubstr("t.txt:4: the table has columns for 3 states and the workload has 2"));
}

TEST(OriginalTable, AScratchColumnAfterTheWaitingTimesIsIgnored) {
  const std::string text = table_text(rows_with(1, "List\t0.6\t0.1\t0.4\t2100\t7000"), "\t0.3");
  EXPECT_THAT(parse_original_table(text, "t.txt", {"Home", "List", "Item"}).states[0].next,
              ElementsAre(0, 0.6, 0.3));
}

TEST(OriginalTable, ARowWithACellTooManyOrTooFewIsRefused) {
  EXPECT_THAT(row_refusal(0, "Home\t0\t0\t7000"), HasSubstr("t.txt:5: this row has 4 cells"));
  EXPECT_THAT(row_refusal(0, "Home\t0\t0\t0\t0\t7000"), HasSubstr("t.txt:5: this row has 6 cells"));
}

TEST(OriginalTable, ATableCutShortIsRefused) {
  const std::string text = table_text(sample_rows());
  EXPECT_THAT(refusal([&] {
                parse_original_table(text.substr(0, text.find("End of")), "t.txt", {"Home", "List", "Item"});
              }),
              HasSubstr("t.txt:8: the table ends before the row 'End of Session'"));
}

TEST(OriginalTable, IsToldFromTomlByItsContent) {
  EXPECT_TRUE(is_original_table(table_text(sample_rows())));
  EXPECT_FALSE(is_original_table("# After the RUBBoS Transition Table\nformat = 1\n"));
  EXPECT_FALSE(is_original_table("format = 1  # After the RUBBoS Transition Table\n"));
}

}  // namespace
}  // namespace cbc::browsers
