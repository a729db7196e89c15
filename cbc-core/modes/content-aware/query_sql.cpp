#include "cbc-core/modes/content-aware/query_sql.hpp"

#include <fmt/format.h>

#include "cbc-core/modes/content-aware/store/table_sql.hpp"
#include "support/libpq.hpp"

namespace cbc::aware {
namespace {

template <typename Namer>
std::string target_list(const Instance& instance, const Namer& column_name) {
  std::string list;
  for (const Plan::Target& target : instance.plan->targets)
    list += (list.empty() ? "" : ", ") + instance.sql(target.value, column_name);
  return list;
}

template <typename Namer>
std::string order_clause(const Instance& instance, const Namer& column_name) {
  std::string clause;
  for (const Plan::SortKey& key : instance.plan->order) {
    clause += fmt::format("{}{} {} NULLS {}", clause.empty() ? " ORDER BY " : ", ",
                          key.target ? std::to_string(*key.target + 1) : instance.sql(key.value, column_name),
                          key.descending ? "DESC" : "ASC", key.nulls_first ? "FIRST" : "LAST");
  }
  return clause;
}

std::string up_to_boundary(const Plan& plan, const std::vector<Value>& boundary, Statement& statement) {
  std::string condition;
  for (std::size_t i = 0; i < boundary.size(); ++i) {
    const Plan::SortKey& key = plan.order[i];
    const std::string column = local_column(*key.value.plain_column());
    if (!boundary[i].bytes) {
      condition += fmt::format("({1} OR {0} IS NULL AND ", column,
                               key.nulls_first ? "false" : column + " IS NOT NULL");
    } else {
      condition +=
          fmt::format("({0} {1} {2}{3} OR {0} = {2} AND ", column, key.descending ? '>' : '<',
                      statement.add(boundary[i]), key.nulls_first ? " OR " + column + " IS NULL" : "");
    }
  }
  return condition + "true" + std::string(boundary.size(), ')');
}

// format() writes a value as the protocol does, which a cast to text does not for every type.
std::string with_text_copies(const Instance& instance, const std::string& query) {
  std::string names, copies;
  for (std::size_t i = 0; i < instance.binary_results.size(); ++i) {
    names += fmt::format("{}a{}", i == 0 ? "" : ", ", i);
    if (!instance.binary_results[i])
      copies += fmt::format(", CASE WHEN a{0} IS NOT NULL THEN format('%s', a{0}) END", i);
  }
  return fmt::format("SELECT *{} FROM ({}) AS result({})", copies, query, names);
}

}  // namespace

std::string fetch_sql(const Instance& instance, const std::vector<std::size_t>& extra_columns) {
  const Layout& layout = *instance.plan->layout;
  const auto column_name = [&](std::size_t column) {
    return fmt::format("t{}.{}", layout.columns[column].side,
                       quoted_name(layout.columns[column].source->name));
  };
  std::string sql = "/* cbc-proxy */ SELECT " + target_list(instance, column_name);
  for (const std::size_t column : extra_columns) sql += ", " + column_name(column);
  for (std::size_t side = 0; side < layout.sides.size(); ++side) {
    const sql::Relation& table = *layout.sides[side].table;
    sql += fmt::format("{}{}.{} t{}", side == 0 ? " FROM " : ", ", quoted_name(table.schema),
                       quoted_name(table.name), side);
  }
  sql += " WHERE ";
  for (const auto& [a, b] : layout.equalities)
    sql += fmt::format("{} = {} AND ", column_name(a), column_name(b));
  sql += instance.sql(instance.plan->where, column_name) + order_clause(instance, column_name);
  return instance.limit ? fmt::format("{} LIMIT {}", sql, instance.depth()) : sql;
}

Statement selection_of(const Instance& instance, const std::optional<CachedQuery::Top>& top) {
  Statement selection{.values = instance.parameters,
                      .value_format = instance.value_format,
                      .recurs = instance.read.prepared != nullptr};
  selection.sql =
      has_columns(instance.region.columns) + " AND " + instance.sql(instance.plan->where, local_column);
  if (top) selection.sql += " AND " + up_to_boundary(*instance.plan, top->boundary, selection);
  return selection;
}

bool mixes_formats(const Instance& instance) {
  const std::vector<bool>& binary = instance.binary_results;
  return std::find(binary.begin(), binary.end(), !binary[0]) != binary.end();
}

Statement local_query(const Instance& instance, const LocalTable& table,
                      const std::optional<CachedQuery::Top>& top, std::size_t most_rows) {
  const Plan& plan = *instance.plan;
  Statement query = selection_of(instance, top);
  query.sql =
      fmt::format("SELECT {}{} FROM {} t WHERE {}{}{} LIMIT {} OFFSET {}",
                  plan.is_distinct ? "DISTINCT " : "", target_list(instance, local_column), table.name,
                  query.sql, instance.sql(plan.grouping, local_column), order_clause(instance, local_column),
                  std::min<std::uint64_t>(instance.limit.value_or(most_rows), most_rows), instance.offset);
  query.has_binary_results = instance.binary_results[0] || mixes_formats(instance);
  if (mixes_formats(instance)) query.sql = with_text_copies(instance, query.sql);
  return query;
}

}  // namespace cbc::aware
