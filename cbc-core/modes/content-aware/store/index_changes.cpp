// The index as the link to the origin service sees it.
#include <spdlog/spdlog.h>

#include "cbc-core/modes/content-aware/store/index.hpp"

namespace cbc::aware {
namespace {

// A journal grows this large only if the writes cannot keep up, or a miss never returns.
constexpr std::size_t largest_journal = 32 << 20;
constexpr std::uint64_t most_changes_in_vain = 1000;

// The origin service reads the catalog and the stream apart, so this is no more than a last check.
bool can_repeat(const cache::Change& change, const Layout& layout) {
  return change.image && std::all_of(layout.sides.begin(), layout.sides.end(), [&](const Layout::Side& side) {
           const auto& [old_key, fields] = *change.image;
           return side.table->oid != change.table ||
                  ((old_key.empty() || old_key.size() == side.key.size()) &&
                   (fields.empty() || fields.size() == side.table->columns.size()));
         });
}

}  // namespace

std::vector<std::shared_ptr<LocalTable>> CacheIndex::copies_of(sql::Oid table) const {
  std::vector<std::shared_ptr<LocalTable>> found;
  for (const auto& [identity, local] : tables_) {
    const auto& sides = local->layout->sides;
    if (std::any_of(sides.begin(), sides.end(),
                    [&](const Layout::Side& side) { return side.table->oid == table; }))
      found.push_back(local);
  }
  return found;
}

void CacheIndex::on_catalog(const sql::CatalogUpdate& update) {
  const std::lock_guard lock{mutex_};
  if (const auto& globals = update.globals) {
    discard_all();
    origin_ = {globals->server, globals->major_version, globals->encoding, globals->locale};
    if (origin_ != opened_for_) access_.reset();
    has_work_.notify_one();
  }
  std::vector<sql::Oid> touched = update.removed;
  for (const sql::Oid table : update.removed) rates_.forget(table);
  for (const sql::Relation& relation : update.changed) touched.push_back(relation.oid);
  for (const sql::Oid table : touched) {
    for (const auto& copy : copies_of(table)) discard(copy);
  }
}

void CacheIndex::on_following(const link::FollowingRows& following) {
  const std::lock_guard lock{mutex_};
  followed_[following.table] = true;
  for (const auto& copy : copies_of(following.table)) {
    for (const auto& fill : copy->fills()) {
      if (fill->position_before < following.last_change) fill->query->is_gone = true;
    }
  }
  queue_ready_fills();
}

void CacheIndex::on_progress(link::Progress& progress, TimePoint now) {
  const std::lock_guard lock{mutex_};
  for (cache::Change& change : progress.changes) {
    if (followed_.contains(change.table))
      add_change(std::make_shared<const cache::Change>(std::move(change)), now);
  }
  // A fetch checks which table its names meant, so only a doubt about all results concerns it.
  if (progress.doubt >= cache::Doubt::results) {
    for (const auto& [identity, table] : tables_) {
      for (const auto& fill : table->fills()) {
        if (fill->ended == 0 || fill->ended > ended_) fill->query->is_gone = true;
      }
    }
  }
  position_ = progress.reached.rows;
  ended_ = progress.reached.ended;
  queue_ready_fills();
  if (!due_.empty()) has_work_.notify_one();
}

void CacheIndex::add_change(const std::shared_ptr<const cache::Change>& change, TimePoint now) {
  const bool is_suspended = rates_.note_change(change->table, now);
  for (const auto& copy : copies_of(change->table)) {
    if (copy->is_refused) continue;
    const bool is_unused = copy->queries().empty() && ++copy->changes_in_vain > most_changes_in_vain;
    if (is_suspended) {
      spdlog::info("suspended the local copy of {}, which has over {} changes a second", copy->layout->name(),
                   options_.most_changes_a_second);
    }
    if (is_suspended || is_unused || !can_repeat(*change, *copy->layout) ||
        copy->journal_bytes() > largest_journal) {
      discard(copy);
    } else {
      copy->record(++received_, change);
      due_.insert(copy);
    }
  }
}

// A fill may show commits that the stream has yet to bring. Merged sooner, it would show half of each.
void CacheIndex::queue_ready_fills() {
  std::erase_if(fetched_, [&](const std::shared_ptr<Fill>& fill) {
    if (fill->table->is_gone || fill->query->is_gone) return true;
    // Until then, the rights that it was fetched with may also turn out to have lasted for a moment only.
    if (ended_ < fill->ended) return false;
    fill->table->permit(fill->fingerprint, fill->query->columns);
    const auto& sides = fill->table->layout->sides;
    const auto is_followed = [&](const Layout::Side& side) { return followed_.at(side.table->oid); };
    if (!std::all_of(sides.begin(), sides.end(), is_followed)) return false;
    fill->table->ready.push_back(fill);
    fill->table->last_fill = ++received_;
    due_.insert(fill->table);
    has_work_.notify_one();
    return true;
  });
}

void CacheIndex::on_link_lost() {
  const std::lock_guard lock{mutex_};
  discard_all();
  followed_.clear();
  position_ = ended_ = 0;
}

void CacheIndex::purge() {
  const std::lock_guard lock{mutex_};
  discard_all();
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the caller's pointer may be the one that is erased.
void CacheIndex::discard(std::shared_ptr<LocalTable> table) {
  if (table->is_gone.exchange(true)) return;
  totals_.invalidations += table->queries().size();
  table->ready.clear();
  table->stop_counting();
  tables_.erase(table->layout->identity());
  due_.erase(table);
  to_drop_.push_back(table);
  has_work_.notify_one();
  wake_waiters();
}

void CacheIndex::discard_all() {
  while (!tables_.empty()) discard(tables_.begin()->second);
}

void CacheIndex::wake_waiters() {
  for (const session::Waker& wake : std::exchange(waiters_, {})) wake();
}

}  // namespace cbc::aware
