#pragma once

#include "cbc-core/modes/content-aware/store/index.hpp"
#include "cbc-core/modes/content-aware/store/local_connection.hpp"

namespace cbc::aware {

// GroupReplacement frees space as in the paper, and never deletes a row of a query that stays cached. At the
// high watermark the policy evicts queries. Each one that remains is then run to mark its rows with the
// cycle's number, as is any row that is written meanwhile, and rows without the mark are deleted. Cycles
// follow each other until the store is under the low watermark.
class GroupReplacement {
 public:
  GroupReplacement(const Options& options, CacheIndex& index, LocalConnection& connection)
      : options_{options}, index_{index}, connection_{connection} {}

  // Does a little, so that changes and fills are not kept waiting.
  void step();
  bool is_busy() const { return !to_sweep_.empty(); }
  std::int64_t cycle() const { return cycle_; }

 private:
  std::size_t measure_all();
  void check_query_count();
  void begin_cycle(std::vector<CacheIndex::Survivor> survivors);
  void mark(const CacheIndex::Survivor& survivor);

  const Options& options_;
  CacheIndex& index_;
  LocalConnection& connection_;
  std::int64_t cycle_ = 0;
  std::size_t last_measured_ = 0;
  std::vector<CacheIndex::Survivor> to_mark_;
  std::vector<std::shared_ptr<LocalTable>> to_sweep_;
};

}  // namespace cbc::aware
