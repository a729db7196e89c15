#include "cbc-core/modes/content-aware/store/group_replacement.hpp"

#include "cbc-core/modes/content-aware/store/table_sql.hpp"

namespace cbc::aware {

void GroupReplacement::step() {
  const double high = options_.high_watermark * options_.size, low = options_.low_watermark * options_.size;
  if (!to_mark_.empty()) {
    mark(to_mark_.back());
    to_mark_.pop_back();
  } else if (!to_sweep_.empty()) {
    if (const LocalTable& table = *to_sweep_.back(); !table.is_gone) {
      connection_.query(sweep(table, cycle_));
      connection_.query(vacuum(table));
    }
    to_sweep_.pop_back();
    // Queries share rows and grow, so their sizes are only a guess at what the sweep will free.
    if (to_sweep_.empty() && measure_all() > low)
      begin_cycle(index_.evict(0.95 * low / last_measured_, 0, options_.most_queries));
  } else {
    // Between two measurements a row counts each time that it is written.
    const std::size_t estimate = index_.bytes();
    last_measured_ = std::min(last_measured_, estimate);
    const bool has_grown = estimate >= std::min(last_measured_ + options_.size / 100, options_.size);
    if (estimate >= high && has_grown && measure_all() >= high) {
      begin_cycle(index_.evict(low / last_measured_, low, options_.most_queries));
    } else {
      check_query_count();
    }
  }
}

// Without cleaning, the victims' rows stay until the limit in bytes calls for a cycle.
void GroupReplacement::check_query_count() {
  if (index_.query_count() < options_.high_watermark * options_.most_queries) return;
  auto survivors = index_.evict(1, 0, options_.low_watermark * options_.most_queries);
  if (options_.cleans_at_most_queries) begin_cycle(std::move(survivors));
}

std::size_t GroupReplacement::measure_all() {
  for (const auto& table : index_.made_tables())
    index_.note_size(*table, connection_.query(measure(*table))[0].number(0));
  return last_measured_ = index_.bytes();
}

void GroupReplacement::begin_cycle(std::vector<CacheIndex::Survivor> survivors) {
  ++cycle_;
  to_mark_ = std::move(survivors);
  to_sweep_ = index_.made_tables();
}

void GroupReplacement::mark(const CacheIndex::Survivor& survivor) {
  const auto& [table, query] = survivor;
  if (table->is_gone || query->is_gone) return;
  try {
    connection_.run(mark_kept(*table, query->selection, cycle_));
  } catch (const Refused& refused) {
    if (!refused.blames_statement()) throw;
    index_.forget({table, {query}});
  }
}

}  // namespace cbc::aware
