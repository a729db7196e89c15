#pragma once

#include "cbc-core/modes/content-aware/store/local_table.hpp"

// An instance's SQL for the origin and for the local table. Both keep its parameters and literals as they
// came.
namespace cbc::aware {

// The query for the origin. It has `extra_columns` behind its own targets, and all rows from the top.
std::string fetch_sql(const Instance& instance, const std::vector<std::size_t>& extra_columns);

// The condition for its rows in the local table, and for no row with a filler NULL in its columns.
Statement selection_of(const Instance& instance, const std::optional<CachedQuery::Top>& top);

// libpq asks for all results in one format. If the client mixes them, all come in binary, and then those
// that it wants as text come again.
bool mixes_formats(const Instance& instance);
Statement local_query(const Instance& instance, const LocalTable& table,
                      const std::optional<CachedQuery::Top>& top, std::size_t most_rows);

}  // namespace cbc::aware
