// The layout: a title and headings, one row per state, a Back row, an End row, then scratch cells. A row is
// a name, one probability per state and a waiting time. The column is the current state and the row is the
// next one, although the corner cell says the opposite.
#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "emulated-browsers/graph.hpp"
#include "support/error.hpp"

namespace cbc::browsers {
namespace {

constexpr std::string_view table_title = "Transition Table";
constexpr std::string_view wait_heading = "Transition waiting time";
constexpr std::string_view back_row = "Back probability";
constexpr std::string_view end_row = "End of Session";

// What adding up decimal fractions can leave over.
constexpr double rounding_residue = 1e-12;

std::string_view take_until(std::string_view& text, char separator) {
  const std::string_view head = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(head.size() + 1, text.size()));
  return head;
}

std::string_view bare_cell(std::string_view cell) {
  cell.remove_prefix(std::min(cell.find_first_not_of(" \""), cell.size()));
  return cell.substr(0, cell.find_last_not_of(" \"") + 1);
}

class TableReader {
 public:
  TableReader(std::string_view text, const std::string& file) : rest_{text}, file_{file} {}

  void read_headings(std::size_t states) {
    auto wait = cells_.end();
    while (wait == cells_.end()) {
      if (rest_.empty())
        fail(fmt::format("no column is headed '{}'; keep the original's headings", wait_heading));
      read_line();
      wait = std::find(cells_.begin(), cells_.end(), wait_heading);
    }
    if (wait - cells_.begin() != static_cast<std::ptrdiff_t>(states + 1)) {
      fail(fmt::format(
          "the table has columns for {} states and the workload has {}; check them, and --workload",
          wait - cells_.begin() - 1, states));
    }
    widest_row_ = cells_.size();
  }

  // Moves to the next row that is not blank, and returns its name.
  std::string_view next_row(std::string_view expected) {
    do {
      if (rest_.empty()) fail(fmt::format("the table ends before the row '{}'; add that row", expected));
      read_line();
    } while (cells_.empty());
    return cells_.front();
  }

  std::vector<double> probabilities(const std::vector<std::string>& columns) const {
    if (cells_.size() < columns.size() + 2 || cells_.size() > widest_row_) {
      fail(fmt::format(
          "this row has {} cells; write a name, {} probabilities and a waiting time, with tabs between",
          cells_.size(), columns.size()));
    }
    std::vector<double> row;
    row.reserve(columns.size());
    for (const std::string& column : columns) row.push_back(probability(cells_[row.size() + 1], column));
    return row;
  }

  [[noreturn]] void fail(std::string_view reason) const {
    throw SetupError{fmt::format("{}:{}: {}", file_, line_, reason)};
  }

 private:
  void read_line() {
    ++line_;
    cells_.clear();
    std::string_view line = take_until(rest_, '\n');
    while (!line.empty()) cells_.push_back(bare_cell(take_until(line, '\t')));
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
  }

  double probability(std::string_view cell, std::string_view column) const {
    double value = 0;
    const auto [rest, error] = std::from_chars(cell.begin(), cell.end(), value);
    if (error != std::errc{} || rest != cell.end() || !(value >= 0 && value <= 1)) {
      fail(fmt::format("'{:.40}' in the column of {} is no probability; write a number from 0 to 1, as 0.25",
                       cell, column));
    }
    return value;
  }

  std::string_view rest_;
  const std::string& file_;
  int line_ = 0;
  // RUBiS's scaled tables have a scratch column after the waiting times.
  std::size_t widest_row_ = 0;
  std::vector<std::string_view> cells_;
};

// States match by position, because the originals abbreviate and misspell their names. A name that belongs
// to another position shows that rows were moved or lost, which would silently change their meaning.
std::vector<std::vector<double>> read_rows(TableReader& reader, const std::vector<std::string>& states) {
  std::vector<std::string> names = states;
  names.insert(names.end(), {std::string{back_row}, std::string{end_row}});
  std::vector<std::vector<double>> rows;
  for (const std::string& expected : names) {
    const std::string_view name = reader.next_row(expected);
    const bool is_state = rows.size() < states.size();
    rows.push_back(reader.probabilities(states));
    if (name != expected && (!is_state || std::find(names.begin(), names.end(), name) != names.end())) {
      reader.fail(fmt::format("found the row '{:.40}' where '{}' belongs; keep the rows in the order: {}",
                              name, expected, fmt::join(names, ", ")));
    }
  }
  return rows;
}

// The original emulator adds a column up from the top until it passes a number drawn below 1. So an excess
// is lost from the last rows, and a shortfall repeats the state. Normalising would change RUBiS's mix.
State state_of_column(const std::vector<std::vector<double>>& rows, StateId column, const std::string& name) {
  double left = 1;
  const auto take = [&](std::size_t row) {
    const double share = left > rounding_residue ? std::min(rows[row][column], left) : 0;
    left -= share;
    return share;
  };
  const std::size_t count = rows.size() - 2;
  State state{.name = name, .keeps_history = rows[count][column] > 0};
  for (StateId to = 0; to < count; ++to) state.next.push_back(take(to));
  state.back = take(count);
  state.end = take(count + 1);
  if (left > rounding_residue) state.next[column] += left;
  return state;
}

}  // namespace

bool is_original_table(std::string_view text) {
  while (!text.empty()) {
    std::string_view line = take_until(text, '\n');
    const std::string_view first_cell = bare_cell(take_until(line, '\t'));
    if (first_cell.find('#') != std::string_view::npos) continue;
    if (first_cell.find(table_title) != std::string_view::npos || first_cell == back_row) return true;
  }
  return false;
}

Graph parse_original_table(std::string_view text, const std::string& file,
                           const std::vector<std::string>& interactions) {
  TableReader reader{text, file};
  reader.read_headings(interactions.size());
  const auto rows = read_rows(reader, interactions);
  Graph graph;
  for (const std::string& name : interactions) {
    graph.states.push_back(state_of_column(rows, graph.states.size(), name));
  }
  return graph;
}

}  // namespace cbc::browsers
