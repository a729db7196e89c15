// The index's accounts of space, and the replacement policy.
#include <cmath>

#include "cbc-core/modes/content-aware/store/index.hpp"

namespace cbc::aware {
namespace {

// Time is counted in hits and fills.
constexpr double half_life_of_a_use = 50'000;

}  // namespace

double CacheIndex::uses_of(const CachedQuery& query) const {
  return query.uses *
         std::exp2(-static_cast<double>(totals_.hits + totals_.fills - query.last_used) / half_life_of_a_use);
}

std::size_t CacheIndex::query_count() const {
  const std::lock_guard lock{mutex_};
  return usage_.queries;
}

std::size_t CacheIndex::bytes() const {
  const std::lock_guard lock{mutex_};
  return usage_.bytes;
}

std::vector<std::shared_ptr<LocalTable>> CacheIndex::made_tables() const {
  const std::lock_guard lock{mutex_};
  std::vector<std::shared_ptr<LocalTable>> made;
  for (const auto& [identity, table] : tables_) {
    if (table->is_made) made.push_back(table);
  }
  return made;
}

void CacheIndex::note_size(LocalTable& table, std::size_t row_bytes) {
  const std::lock_guard lock{mutex_};
  table.set_row_bytes(row_bytes);
}

// A query's benefit is its recent uses times what a hit saves, less for a table that changes more often than
// it is read. As for a knapsack, those with the most benefit for each byte are kept.
std::vector<CacheIndex::Survivor> CacheIndex::evict(double kept_share, std::size_t at_least,
                                                    std::size_t most_kept) {
  struct Candidate {
    double worth;
    std::size_t bytes;
    Survivor query;
  };
  const std::lock_guard lock{mutex_};
  std::vector<Candidate> candidates;
  std::size_t sum = 0;
  for (const auto& [identity, table] : tables_) {
    const double upkeep = 1 + static_cast<double>(table->changes) /
                                  static_cast<double>(table->uses + table->queries().size() + 1);
    for (const auto& query : table->queries()) {
      const auto saving = std::max(query->miss_cost - hit_cost_, query->miss_cost / 10);
      const std::size_t bytes = query->row_bytes + query->memory();
      candidates.push_back({uses_of(*query) * saving.count() / upkeep / bytes, bytes, {table, query}});
      sum += bytes;
    }
  }
  std::sort(candidates.begin(), candidates.end(),
            [](const auto& a, const auto& b) { return a.worth > b.worth; });
  std::size_t room = std::max<std::size_t>(sum * kept_share, at_least);
  std::vector<Survivor> survivors;
  for (auto& [worth, bytes, candidate] : candidates) {
    if (bytes <= room && survivors.size() < most_kept) {
      room -= bytes;
      survivors.push_back(std::move(candidate));
    } else {
      candidate.first->remove(candidate.second);
      ++totals_.evictions;
    }
  }
  return survivors;
}

Statistics CacheIndex::statistics(TimePoint now) const {
  const std::lock_guard lock{mutex_};
  Statistics all = totals_;
  all.is_open = access_ != nullptr;
  all.outage = failure_;
  all.queries = usage_.queries;
  all.bytes = usage_.bytes;
  all.limit = options_.size;
  all.suspended_tables = rates_.suspended_tables(now);
  return all;
}

}  // namespace cbc::aware
