#include "cbc-core/modes/pages/polling.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

namespace cbc::pages {
namespace {

// Past these, making the pages again is cheaper than asking.
constexpr std::size_t most_parameters = 10'000, most_branches = 100;
// This counts the instances and the rows that they last gave, which come in one result.
constexpr std::size_t most_bytes = 32 << 20;

constexpr std::string_view branch_sql =
    "SELECT cbc_i.cbc_n, cbc_q.* FROM (VALUES {}) cbc_i(cbc_n{}), LATERAL ({}) cbc_q";

}  // namespace

Poll::Poll(Instances instances) : instances_{std::move(instances)}, is_asked_(instances_.size()) {
  std::map<std::pair<std::string_view, std::vector<sql::Oid>>, std::vector<std::size_t>> branches;
  std::size_t bytes = 0;
  for (std::size_t number = 0; number < instances_.size(); ++number) {
    const Instance& instance = *instances_[number];
    const std::size_t more = instance.arguments.size() + instance.query->bare_text.size() +
                             (instance.rows ? instance.rows->bytes() : 0);
    if (bytes + more > most_bytes) continue;
    bytes += more;
    branches[{instance.query->bare_text, instance.parameter_types}].push_back(number);
  }
  std::size_t count = 0;
  for (const auto& [shape, numbers] : branches) {
    if (++count > most_branches) break;
    if (const auto subquery = sql::as_subquery(shape.first, "cbc_i.cbc_p")) add_branch(*subquery, numbers);
  }
}

void Poll::add_branch(const std::string& subquery, const std::vector<std::size_t>& numbers) {
  const std::vector<sql::Oid>& types = instances_[numbers.front()]->parameter_types;
  std::vector<std::string> rows;
  for (const std::size_t number : numbers) {
    const auto given = wire::read_arguments(instances_[number]->arguments);
    if (!given || given->parameters.size() != types.size() || parameters_.size() > most_parameters) continue;
    std::string row = std::to_string(number);
    for (std::size_t i = 0; i < types.size(); ++i) {
      const auto& [value, is_binary] = given->parameters[i];
      parameters_.push_back({types[i], value ? std::optional{std::string{*value}} : std::nullopt, is_binary});
      row += fmt::format(", ${}", parameters_.size());
    }
    rows.push_back(fmt::format("({})", row));
    is_asked_[number] = true;
  }
  if (rows.empty()) return;
  std::string columns;
  for (std::size_t i = 1; i <= types.size(); ++i) columns += fmt::format(", cbc_p{}", i);
  if (!sql_.empty()) sql_ += " UNION ALL ";
  sql_ += fmt::format(branch_sql, fmt::join(rows, ", "), columns, subquery);
}

std::vector<bool> Poll::run(BlockingConnection& replica) const {
  std::vector<bool> is_same(instances_.size());
  if (sql_.empty()) return is_same;
  const pq::Rows result = replica.execute(sql_, parameters_);
  if (result.status() != PGRES_TUPLES_OK) {
    spdlog::debug("a polling query failed, so its pages are dropped");
    return is_same;
  }
  std::vector<RowDigest> digests(instances_.size());
  for (const pq::Row row : result) {
    RowDigest& digest = digests.at(row.number(0));
    for (int column = 1; column < row.size(); ++column) digest.add(row.value(column));
    digest.end_row();
  }
  for (std::size_t i = 0; i < instances_.size(); ++i)
    is_same[i] = is_asked_[i] && digests[i] == instances_[i]->rows;
  return is_same;
}

}  // namespace cbc::pages
