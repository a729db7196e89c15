#include "cbc-core/modes/content-aware/store/local_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace cbc::aware {
namespace {

constexpr std::size_t most_fingerprints = 10'000;

std::size_t memory_of(const std::vector<Value>& values) {
  std::size_t sum = 0;
  for (const Value& value : values) sum += sizeof value + (value.bytes ? value.bytes->size() : 0);
  return sum;
}

}  // namespace

std::size_t CachedQuery::memory() const {
  constexpr std::size_t allocations = 150, checker_entry = 200;
  std::size_t sum = sizeof *this + allocations + selection.sql.size() + selection.value_format.size() +
                    memory_of(selection.values);
  for (const Box& box : boxes) sum += checker_entry + bytes_of(box);
  return top ? sum + top->key.size() + memory_of(top->boundary) : sum;
}

std::string top_key(const Instance& instance) {
  std::string key;
  for (const Plan::SortKey& sort : instance.plan->order)
    key += fmt::format("{} {} {},", *sort.value.plain_column(), sort.descending, sort.nulls_first);
  return key + spelling_of(instance.region.boxes);
}

LocalTable::LocalTable(const Plan& plan, std::shared_ptr<const SchemaAccess> store, std::uint64_t number,
                       CheckerKind checker, SpaceUsage& usage)
    : layout{plan.layout},
      access{std::move(store)},
      name{fmt::format("{}.t{}", access->schema, number)},
      usage_{&usage},
      checker_{Checker::make(checker)} {}

std::optional<LocalTable::Queries> LocalTable::cover(const Instance& instance) const {
  const Region& wanted = instance.region;
  const auto permitted = permitted_.find(instance.fingerprint);
  if (!is_made || permitted == permitted_.end() || !includes(permitted->second, wanted.columns))
    return std::nullopt;
  if (const auto regions = checker_->cover(wanted)) {
    Queries found;
    for (const Region* const region : *regions)
      found.push_back(
          std::const_pointer_cast<CachedQuery>(static_cast<const CachedQuery*>(region)->shared_from_this()));
    return found;
  }
  const auto top = instance.limit && instance.plan->can_fetch
                       ? find_top(top_key(instance), wanted.columns, instance.depth())
                       : nullptr;
  return top ? std::optional{Queries{top}} : std::nullopt;
}

std::shared_ptr<CachedQuery> LocalTable::find_top(const std::string& key, Columns columns,
                                                  std::uint64_t depth) const {
  for (auto [found, end] = tops_.equal_range(key); found != end; ++found) {
    CachedQuery& query = *found->second;
    if (includes(query.columns, columns) && query.top->depth >= depth) return query.shared_from_this();
  }
  return nullptr;
}

// The origin has let a session with this fingerprint read them. Any change of privileges ends this table.
void LocalTable::permit(const std::string& fingerprint, Columns columns) {
  if (permitted_.size() == most_fingerprints) permitted_.clear();
  permitted_[fingerprint] |= columns;
}

void LocalTable::add(const std::shared_ptr<CachedQuery>& query) {
  if (query->top) {
    if (find_top(query->top->key, query->columns, query->top->depth)) return;
    Queries outdone;
    for (auto [found, end] = tops_.equal_range(query->top->key); found != end; ++found) {
      CachedQuery& old = *found->second;
      if (includes(query->columns, old.columns) && query->top->depth >= old.top->depth)
        outdone.push_back(old.shared_from_this());
    }
    for (const auto& old : outdone) {
      query->uses += old->uses;
      remove(old);
    }
    tops_.emplace(query->top->key, query.get());
  } else {
    if (checker_->cover(*query)) return;
    checker_->add(*query);
  }
  queries_.insert(query);
  query_bytes_ += query->memory();
  changes_in_vain = 0;
  update_usage();
}

void LocalTable::remove(const std::shared_ptr<CachedQuery>& query) {
  query->is_gone = true;
  if (!queries_.contains(query)) return;
  if (query->top) {
    const auto [first, end] = tops_.equal_range(query->top->key);
    tops_.erase(std::find_if(first, end, [&](const auto& entry) { return entry.second == query.get(); }));
  } else {
    checker_->remove(*query);
  }
  query_bytes_ -= query->memory();
  queries_.erase(query);
  update_usage();
}

void LocalTable::set_row_bytes(std::size_t bytes) {
  row_bytes_ = bytes;
  update_usage();
}

void LocalTable::stop_counting() {
  usage_->queries -= share_.queries;
  usage_->bytes -= share_.bytes;
  usage_ = nullptr;
}

void LocalTable::update_usage() {
  if (!usage_) return;
  const SpaceUsage old = std::exchange(share_, {queries_.size(), row_bytes_ + query_bytes_});
  usage_->queries += share_.queries - old.queries;
  usage_->bytes += share_.bytes - old.bytes;
}

std::size_t LocalTable::remove_if(const std::function<bool(const CachedQuery&)>& doomed) {
  for (const auto& fill : fills()) {
    if (doomed(*fill->query)) fill->query->is_gone = true;
  }
  Queries found;
  std::copy_if(queries_.begin(), queries_.end(), std::back_inserter(found),
               [&](const auto& query) { return doomed(*query); });
  for (const auto& query : found) remove(query);
  return found.size();
}

std::vector<std::shared_ptr<Fill>> LocalTable::fills() const {
  std::vector<std::shared_ptr<Fill>> alive;
  for (const auto& weak : fills_) {
    if (auto fill = weak.lock()) alive.push_back(std::move(fill));
  }
  return alive;
}

void LocalTable::record(Sequence sequence, Change change) {
  journal_bytes_ += change->image->bytes();
  journal_.emplace_back(sequence, std::move(change));
  last_change = sequence;
  ++changes;
}

std::vector<LocalTable::Change> LocalTable::changes_after(Sequence sequence) const {
  std::vector<Change> found;
  const auto first = std::partition_point(journal_.begin(), journal_.end(),
                                          [&](const auto& entry) { return entry.first <= sequence; });
  for (auto entry = first; entry != journal_.end(); ++entry) found.push_back(entry->second);
  return found;
}

void LocalTable::trim_journal(Sequence applied) {
  std::erase_if(fills_, [](const auto& weak) { return weak.expired(); });
  for (const auto& fill : fills()) applied = std::min(applied, fill->ticket);
  for (; !journal_.empty() && journal_.front().first <= applied; journal_.pop_front())
    journal_bytes_ -= journal_.front().second->image->bytes();
}

}  // namespace cbc::aware
