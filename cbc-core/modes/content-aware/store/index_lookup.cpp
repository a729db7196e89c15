// The index as sessions see it.
#include "cbc-core/modes/content-aware/store/index.hpp"

namespace cbc::aware {
namespace {

constexpr std::size_t most_tables = 500;

}  // namespace

bool CacheIndex::Cover::holds() const {
  return !table->is_gone && std::none_of(queries.begin(), queries.end(),
                                         [](const auto& query) { return query->is_gone.load(); });
}

// A template is retired before the index hears of the DDL, so no table is made for an old layout.
bool CacheIndex::is_usable(const Instance& instance) const {
  return access_ && !instance.read.query->of->retired &&
         (!instance.plan->computes || access_->computes_alike);
}

bool CacheIndex::suits(const Plan& plan) const {
  const std::lock_guard lock{mutex_};
  if (ruled_out_ && ruled_out_ == origin_) return false;
  const auto table = tables_.find(plan.layout_identity);
  return !(table != tables_.end() && table->second->is_refused) &&
         !(access_ && plan.computes && !access_->computes_alike);
}

std::variant<CacheIndex::Cover, CacheIndex::Behind, CacheIndex::Uncovered> CacheIndex::look_up(
    const Instance& instance, Awaited& awaited, const session::Waker& wake) {
  const std::lock_guard lock{mutex_};
  const auto found = tables_.find(instance.plan->layout_identity);
  if (found == tables_.end() || !is_usable(instance)) return Uncovered{};
  const LocalTable& table = *found->second;
  if (!awaited.changes) awaited = {table.last_change, table.last_fill};
  auto queries = table.cover(instance);
  // A fill that is being merged may be the one that it needs, and takes far less than a trip.
  if (applied_ < *(queries ? awaited.changes : awaited.fills)) {
    waiters_.push_back(wake);
    return Behind{};
  }
  if (!queries) return Uncovered{};
  return Cover{found->second, std::move(*queries)};
}

void CacheIndex::note_hit(const Cover& cover, Duration cost) {
  const std::lock_guard lock{mutex_};
  ++totals_.hits;
  ++cover.table->uses;
  hit_cost_ += (cost - hit_cost_) / 16;
  for (const auto& query : cover.queries) {
    query->uses = uses_of(*query) + 1;
    query->last_used = totals_.hits + totals_.fills;
  }
}

void CacheIndex::forget(const Cover& cover) {
  const std::lock_guard lock{mutex_};
  for (const auto& query : cover.queries) cover.table->remove(query);
  totals_.invalidations += cover.queries.size();
}

std::shared_ptr<Fill> CacheIndex::begin_fill(const Instance& instance, TimePoint now) {
  const auto fill = std::make_shared<Fill>(Fill{.query = std::make_shared<CachedQuery>()});
  static_cast<Region&>(*fill->query) = instance.region;
  const Plan& plan = *instance.plan;
  const std::lock_guard lock{mutex_};
  const bool is_full = usage_.bytes >= options_.size || usage_.queries >= options_.most_queries;
  if (is_full || !is_usable(instance) || rates_.suspends(*plan.layout, now)) return nullptr;
  if (tables_.size() >= most_tables && !tables_.contains(plan.layout_identity)) {
    const auto worth = [](const auto& entry) {
      return entry.second->queries().empty() ? 0 : entry.second->uses + 1;
    };
    discard(std::min_element(tables_.begin(), tables_.end(), [&](const auto& a, const auto& b) {
              return worth(a) < worth(b);
            })->second);
  }
  std::shared_ptr<LocalTable>& table = tables_[plan.layout_identity];
  if (!table) {
    table = std::make_shared<LocalTable>(plan, access_, ++tables_made_, options_.checker, usage_);
    for (const Layout::Side& side : plan.layout->sides) {
      if (followed_.emplace(side.table->oid, false).second) follow_(side.table->oid);
    }
    due_.insert(table);
    has_work_.notify_one();
  }
  if (table->is_refused) return nullptr;
  table->deciding_columns |= plan.deciding_columns;
  table->trim_journal(applied_);
  table->expect(fill);
  fill->table = table;
  fill->ticket = received_;
  fill->position_before = position_;
  return fill;
}

void CacheIndex::complete_fill(std::shared_ptr<Fill> fill, const std::string& fingerprint,
                               cache::Ended ended) {
  const std::lock_guard lock{mutex_};
  fill->fingerprint = fingerprint;
  fill->ended = ended;
  fetched_.push_back(std::move(fill));
  queue_ready_fills();
  // The consistency manager times the wait of those that are left.
  if (fetched_.size() == 1) has_work_.notify_one();
}

}  // namespace cbc::aware
