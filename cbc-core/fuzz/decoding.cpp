// The input is one thing that the origin service reads: a line of test_decoding, a snapshot or a position.
#include "cbc-core/origin/decoding.hpp"

#include <fmt/format.h>

#include "cbc-core/fuzz/targets.hpp"
#include "cbc-core/origin/rounds.hpp"
#include "cbc-core/tests/sample_edge.hpp"

namespace cbc::fuzz {
namespace {

std::string in_quotes(std::string_view text, char quote) {
  std::string result{quote};
  for (const char letter : text) result.append(letter == quote ? 2 : 1, letter);
  return result + quote;
}

// Names and values are the application's, and must never be taken for the line's own punctuation.
void check_any_text_survives(std::string_view text) {
  const std::string name = in_quotes(text, '"');
  const auto event = origin::decode(
      fmt::format("table {0}.{0}: UPDATE: old-key: {0}[{0}[]]:{1} new-tuple: {0}[text]:{1} id[integer]:1",
                  name, in_quotes(text, '\'')));
  require(event.has_value(), "a well-formed line is read");
  const auto& row = std::get<origin::RowEvent>(*event);
  require(row.tables.at(0).second == text && row.old_tuple.value().at(0).column == text, "names survive");
  require(row.new_tuple.value().size() == 2 && row.new_tuple->front().text == text, "values survive");
}

void check_row(const origin::RowEvent& row) {
  static const sql::CatalogUpdate catalog = sample_catalog();
  require(!row.tables.empty(), "a change names a table");
  for (const sql::Relation& table : catalog.changed) {
    if (origin::fits(row, table)) origin::image_of(row, table);
    const cache::Change change = origin::change_of(row, table);
    require(change.before || change.after, "a change has a row, or it would drop nothing");
  }
}

void check_snapshot(const std::string& text) {
  try {
    const origin::Snapshot snapshot{text};
    snapshot.sees_committed(snapshot.oldest_running());
  } catch (const std::out_of_range&) {
    require(text.find(':') >= text.size() - 1 || text.find('\0') != std::string::npos,
            "only a snapshot without two fields is refused");
  }
}

}  // namespace

void decoding(std::string_view input) {
  const auto event = origin::decode(input);
  if (const auto* const row = event ? std::get_if<origin::RowEvent>(&*event) : nullptr) check_row(*row);
  check_any_text_survives(input);
  check_snapshot(std::string{input});
  const cache::Position position = origin::parse_position(std::string{input});
  require(
      origin::parse_position(fmt::format("{:X}/{:X}", position >> 32, position & 0xFFFF'FFFF)) == position,
      "a position reads back as it was printed");
}

}  // namespace cbc::fuzz
