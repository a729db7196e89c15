#pragma once

#include "cbc-core/modes/content-aware/store/local_table.hpp"

// The SQL that makes and maintains a local table. Its columns are c0, c1 and so on, after the layout. In
// `known` each row has a bit for each column that holds the origin's value and not a filler NULL, and in
// `kept` the last cycle of replacement that has to spare it.
namespace cbc::aware {

// Values by column.
using Cells = std::map<std::size_t, Value>;

std::string local_column(std::size_t column);
std::string has_columns(Columns columns);

std::string create_collation(const SchemaAccess& access, const sql::Collation& collation);
std::string create_table(const LocalTable& table);

// With `spares_known`, it writes no row that has those columns already. Without, it returns `known`.
std::string upsert(const LocalTable& table, Columns columns, bool spares_known);
Statement delete_rows(const LocalTable& table, const Cells& key);

// These three are for the rows of a join in which one side has this key.
Statement delete_rows_unless(const LocalTable& table, const Cells& key, const Cells& same);
Statement find_row_with(const LocalTable& table, const Cells& key, const Cells& same);
Statement update_rows(const LocalTable& table, const Cells& key, const Cells& fresh);

Statement mark_kept(const LocalTable& table, Statement selection, std::int64_t cycle);
std::string sweep(const LocalTable& table, std::int64_t cycle);
std::string analyse(const LocalTable& table);
std::string vacuum(const LocalTable& table);
std::string measure(const LocalTable& table);
// The bytes for a row's header and its entries in the indexes.
std::size_t row_overhead(const Layout& layout);

inline Value cycle_value(std::int64_t cycle) { return {type::int8, std::to_string(cycle)}; }

}  // namespace cbc::aware
