// The index as the consistency manager sees it.
#include "cbc-core/modes/content-aware/store/index.hpp"
#include "support/libpq.hpp"

namespace cbc::aware {
namespace {

constexpr auto usual_wait_of_a_fill = std::chrono::milliseconds{250};

}  // namespace

std::optional<OriginTraits> CacheIndex::await_origin(TimePoint not_before) {
  std::unique_lock lock{mutex_};
  has_work_.wait_until(lock, not_before,
                       [&] { return is_stopped_ || (ruled_out_ && ruled_out_ != origin_); });
  has_work_.wait(lock, [&] { return is_stopped_ || origin_; });
  return is_stopped_ ? std::nullopt : origin_;
}

void CacheIndex::open(std::shared_ptr<const SchemaAccess> access, const OriginTraits& origin) {
  const std::lock_guard lock{mutex_};
  opened_for_ = origin;
  ruled_out_.reset();
  to_drop_.clear();
  failure_.clear();
  if (origin_ == origin) access_ = std::move(access);
}

void CacheIndex::close(const std::string& reason, const std::optional<OriginTraits>& ruled_out) {
  const std::lock_guard lock{mutex_};
  ruled_out_ = ruled_out;
  access_.reset();
  discard_all();
  to_drop_.clear();
  failure_ = reason;
}

void CacheIndex::report_failure(const SchemaAccess& access, const std::string& reason) {
  const std::lock_guard lock{mutex_};
  if (access_.get() != &access) return;
  access_.reset();
  discard_all();
  failure_ = reason;
  has_work_.notify_one();
}

void CacheIndex::stop() {
  const std::lock_guard lock{mutex_};
  is_stopped_ = true;
  has_work_.notify_one();
}

CacheIndex::Work CacheIndex::take(TimePoint until) {
  std::unique_lock lock{mutex_};
  const auto stuck_at = [&] {
    return fetched_.empty() ? never : fetched_.front()->fetched_at + usual_wait_of_a_fill;
  };
  while (!is_stopped_ && access_ && due_.empty() && to_drop_.empty() &&
         Clock::now() < std::min(until, stuck_at()))
    has_work_.wait_until(lock, std::min(until, stuck_at()));
  if (!failure_.empty()) throw DatabaseError{failure_};
  Work work{.to_drop = std::exchange(to_drop_, {}), .sequence = received_, .is_for_other_origin = !access_};
  if (const TimePoint now = Clock::now(); now >= stuck_at()) {
    work.has_stuck_fill = true;
    for (const auto& fill : fetched_) fill->fetched_at = now;
  }
  for (const auto& table : std::exchange(due_, {})) {
    Task& task = work.tasks.emplace_back(Task{table, table->deciding_columns, table->changes_after(applied_),
                                              std::exchange(table->ready, {})});
    Sequence oldest = received_;
    for (const auto& fill : task.fills) oldest = std::min(oldest, fill->ticket);
    task.replays = table->changes_after(oldest);
  }
  return work;
}

void CacheIndex::remove_if(LocalTable& table, const std::function<bool(const CachedQuery&)>& doomed) {
  const std::lock_guard lock{mutex_};
  totals_.invalidations += table.remove_if(doomed);
}

void CacheIndex::finish(Work work) {
  const std::lock_guard lock{mutex_};
  applied_ = work.sequence;
  for (Task& task : work.tasks) {
    LocalTable& table = *task.table;
    if (table.is_gone || table.is_refused) continue;
    table.is_made = true;
    table.set_row_bytes(table.row_bytes() + task.bytes_written);
    for (const auto& fill : std::exchange(task.fills, {})) {
      if (fill->query->is_gone) continue;
      fill->query->uses = 1;
      fill->query->last_used = totals_.hits + ++totals_.fills;
      table.add(fill->query);
    }
    table.trim_journal(applied_);
  }
  wake_waiters();
}

void CacheIndex::refuse(LocalTable& table) {
  const std::lock_guard lock{mutex_};
  table.is_refused = true;
  table.remove_if([](const CachedQuery&) { return true; });
}

void CacheIndex::give_up(const std::shared_ptr<LocalTable>& table, bool is_to_blame) {
  const std::lock_guard lock{mutex_};
  discard(table);
  if (!is_to_blame) return;
  for (const Layout::Side& side : table->layout->sides) rates_.suspend(side.table->oid, Clock::now());
}

}  // namespace cbc::aware
