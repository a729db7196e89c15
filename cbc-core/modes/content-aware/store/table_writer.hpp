#pragma once

#include "cbc-core/modes/content-aware/store/index.hpp"
#include "cbc-core/modes/content-aware/store/local_connection.hpp"
#include "cbc-core/modes/content-aware/store/table_sql.hpp"

namespace cbc::aware {

// A TableWriter does one task within a round's transaction: it applies changes to a table, and merges fills.
//
// A fill's rows may be older than the table's, but never newer, and changes can be repeated. So the changes
// since a fill left are simply applied again behind it.
class TableWriter {
 public:
  TableWriter(CacheIndex& index, LocalConnection& connection, CacheIndex::Task& task, std::int64_t cycle)
      : index_{index},
        connection_{connection},
        task_{task},
        table_{*task.table},
        layout_{*table_.layout},
        cycle_{cycle} {}

  // Returns the number of rows that it wrote.
  std::size_t write();

 private:
  // A Row is one change, in the columns of one side.
  struct Row {
    Cells old_key;
    Cells cells;  // Without those that the WAL left out.
    Columns known = 0;
    bool keeps_key = false;
  };

  void merge(const Fill& fill);
  void apply(const cache::Change& change);
  Row row_of(const cache::RowImage& image, std::size_t side) const;
  void apply_to_copy(const Row& row);
  void apply_to_join(const Row& row, const cache::Change& change, std::size_t side);
  void remove_queries_with(const Row& row, Columns needing_any);

  CacheIndex& index_;
  LocalConnection& connection_;
  CacheIndex::Task& task_;
  LocalTable& table_;
  const Layout& layout_;
  std::int64_t cycle_;
};

}  // namespace cbc::aware
