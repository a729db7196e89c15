#include "cbc-core/modes/content-aware/store/table_sql.hpp"

#include <fmt/format.h>

#include <bit>

#include "support/libpq.hpp"

namespace cbc::aware {
namespace {

using Words = std::vector<std::string>;

std::string joined(const Words& words, std::string_view separator = ", ") {
  return fmt::format("{}", fmt::join(words, separator));
}

// `pattern` gets a column's number.
std::string for_each_column(const Layout& layout, Columns columns, std::string_view pattern,
                            std::string_view separator = ", ") {
  Words words;
  for (const std::size_t column : layout.list(columns))
    words.push_back(fmt::format(fmt::runtime(pattern), column));
  return joined(words, separator);
}

// `pattern` gets a column's number and its value's placeholder.
std::string for_each_cell(Statement& statement, const Cells& cells, std::string_view pattern,
                          std::string_view separator) {
  Words words;
  for (const auto& [column, value] : cells)
    words.push_back(fmt::format(fmt::runtime(pattern), column, statement.add(value)));
  return joined(words, separator);
}

Columns columns_in(const Cells& cells) {
  Columns columns = 0;
  for (const auto& [column, value] : cells) columns |= column_bit(column);
  return columns;
}

std::string has_key(Statement& statement, const Cells& key) {
  return for_each_cell(statement, key, "c{} = {}", " AND ");
}

// Values are compared as they print, since some types have no equality, and others have values that are equal
// but not the same. A cast to text would drop the trailing spaces of a `character` value, which LIKE sees.
std::string is_same(Statement& statement, const Cells& cells) {
  if (cells.empty()) return "true";
  return has_columns(columns_in(cells)) + " AND " +
         for_each_cell(statement, cells, "format('%L', c{}) = format('%L', {})", " AND ");
}

// The indexes are the origin's own: what fits into an index there fits here.
std::set<std::string> index_definitions(const Layout& layout) {
  std::set<std::string> definitions;
  for (std::size_t side = 0; side < layout.sides.size(); ++side) {
    for (const sql::Index& index : layout.sides[side].table->indexes) {
      Words parts;
      for (const auto& [number, descending, nulls_first, for_patterns] : index.parts) {
        const auto column = layout.find(side, number);
        if (!column || layout.columns[*column].source->type == type::json) break;
        parts.push_back(fmt::format("c{}{}{}{}", *column, for_patterns ? " text_pattern_ops" : "",
                                    descending ? " DESC" : "",
                                    nulls_first == descending ? ""
                                    : nulls_first             ? " NULLS FIRST"
                                                              : " NULLS LAST"));
      }
      if (!parts.empty()) definitions.insert(joined(parts));
    }
  }
  const std::string key = for_each_column(layout, layout.key_columns(), "c{}") + ",";
  std::erase_if(definitions,
                [&](const std::string& definition) { return key.starts_with(definition + ","); });
  return definitions;
}

std::string collation_name(const SchemaAccess& access, const sql::Collation& collation) {
  const std::string rules =
      joined({collation.collate, collation.ctype, collation.icu_locale, collation.version});
  return fmt::format("{}.collation_{}_{:x}", access.schema, collation.oid, std::hash<std::string>{}(rules));
}

}  // namespace

std::string local_column(std::size_t column) { return fmt::format("t.c{}", column); }

// The quotient is 1 or 0. The planner expects an equality to hold for few rows, and this for nearly all.
std::string has_columns(Columns columns) { return fmt::format("(t.known & {0}) / {0} <> 0", columns); }

// The SQL returns the version of the collation's rules.
std::string create_collation(const SchemaAccess& access, const sql::Collation& collation) {
  const std::string rules =
      collation.provider == sql::Collation::Provider::icu
          ? "provider = icu, locale = " + quoted_literal(collation.icu_locale)
          : fmt::format("lc_collate = {}, lc_ctype = {}", quoted_literal(collation.collate),
                        quoted_literal(collation.ctype));
  return fmt::format(
      "CREATE COLLATION IF NOT EXISTS {0} ({1}); SELECT collversion FROM pg_collation WHERE oid = "
      "'{0}'::regcollation",
      collation_name(access, collation), rules);
}

std::string create_table(const LocalTable& table) {
  const Layout& layout = *table.layout;
  Words columns;
  for (const Layout::Column& column : layout.columns) {
    const auto& collation = column.source->collation;
    columns.push_back(fmt::format("c{} {}{}", columns.size(), column.source->declared_type,
                                  collation ? " COLLATE " + collation_name(*table.access, *collation) : ""));
  }
  // A primary key would let through a GROUP BY that the origin may refuse.
  std::string sql = fmt::format(
      "CREATE UNLOGGED TABLE {0} ({1}, known int8 NOT NULL, kept int8 NOT NULL) WITH (fillfactor = 90);"
      "CREATE UNIQUE INDEX ON {0} ({2})",
      table.name, joined(columns), for_each_column(layout, layout.key_columns(), "c{}"));
  for (const std::string& definition : index_definitions(layout))
    sql += fmt::format("; CREATE INDEX ON {} ({})", table.name, definition);
  return sql;
}

// The statement's values are the columns, then the cycle.
std::string upsert(const LocalTable& table, Columns columns, bool spares_known) {
  const Layout& layout = *table.layout;
  Words placeholders(std::popcount(columns) + 1);
  for (std::size_t i = 0; i < placeholders.size(); ++i) placeholders[i] = fmt::format("${}", i + 1);
  return fmt::format(
      "INSERT INTO {} AS t ({}, kept, known) VALUES ({}, {}) ON CONFLICT ({}) "
      "DO UPDATE SET {}, kept = excluded.kept, known = t.known | excluded.known {}",
      table.name, for_each_column(layout, columns, "c{}"), joined(placeholders), columns,
      for_each_column(layout, layout.key_columns(), "c{}"),
      for_each_column(layout, columns, "c{0} = excluded.c{0}"),
      spares_known ? fmt::format("WHERE NOT {} OR t.kept <> excluded.kept", has_columns(columns))
                   : "RETURNING known");
}

Statement delete_rows(const LocalTable& table, const Cells& key) {
  Statement statement;
  statement.sql = fmt::format("DELETE FROM {} t WHERE {}", table.name, has_key(statement, key));
  return statement;
}

Statement delete_rows_unless(const LocalTable& table, const Cells& key, const Cells& same) {
  Statement statement = delete_rows(table, key);
  statement.sql += fmt::format(" AND NOT ({})", is_same(statement, same));
  return statement;
}

Statement find_row_with(const LocalTable& table, const Cells& key, const Cells& same) {
  Statement statement;
  statement.sql = fmt::format("SELECT FROM {} t WHERE {}", table.name, has_key(statement, key));
  statement.sql += fmt::format(" AND {} LIMIT 1", is_same(statement, same));
  return statement;
}

Statement update_rows(const LocalTable& table, const Cells& key, const Cells& fresh) {
  Statement statement;
  statement.sql = fmt::format("UPDATE {} t SET {}, known = known | {}", table.name,
                              for_each_cell(statement, fresh, "c{} = {}", ", "), columns_in(fresh));
  statement.sql += " WHERE " + has_key(statement, key);
  return statement;
}

Statement mark_kept(const LocalTable& table, Statement selection, std::int64_t cycle) {
  const std::string placeholder = selection.add(cycle_value(cycle));
  selection.sql = fmt::format("UPDATE {0} t SET kept = {1} WHERE kept <> {1} AND {2}", table.name,
                              placeholder, selection.sql);
  return selection;
}

std::string sweep(const LocalTable& table, std::int64_t cycle) {
  return fmt::format("DELETE FROM {} WHERE kept <> {}", table.name, cycle);
}

std::string analyse(const LocalTable& table) { return "ANALYZE " + table.name; }

// Cutting the files short would lock out the readers.
std::string vacuum(const LocalTable& table) { return "VACUUM (ANALYZE, TRUNCATE false) " + table.name; }

// The files' own size would never fall: VACUUM only makes room in them for other rows.
std::string measure(const LocalTable& table) {
  return fmt::format("SELECT sum({}::int8 + {}) FROM {}", row_overhead(*table.layout),
                     for_each_column(*table.layout, ~Columns{0}, "coalesce(pg_column_size(c{}), 0)", " + "),
                     table.name);
}

std::size_t row_overhead(const Layout& layout) {
  constexpr std::size_t header = 48, index_entry = 24;
  std::size_t sum = header;
  for (const Layout::Side& side : layout.sides) sum += index_entry * side.table->indexes.size();
  return sum;
}

}  // namespace cbc::aware
