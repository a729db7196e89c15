#include "cbc-core/session/pending_results.hpp"

namespace cbc::session {
namespace {

constexpr std::size_t most_pending_bytes = 8 << 20;

}  // namespace

void PendingResults::add(cache::Ended state, Result result) {
  if (state <= applied_) return store(result);
  const std::lock_guard lock{mutex_};
  if (state <= applied_) return store(result);
  if (bytes_ > most_pending_bytes) return results_.note_unstored(*result.ticket.of);
  bytes_ += result.bytes();
  waiting_.emplace(state, std::move(result));
}

void PendingResults::on_applied(cache::Ended applied) {
  const std::lock_guard lock{mutex_};
  applied_ = applied;
  while (!waiting_.empty() && (applied == 0 || waiting_.begin()->first <= applied)) {
    const auto next = waiting_.extract(waiting_.begin());
    bytes_ -= next.mapped().bytes();
    store(next.mapped());
  }
}

void PendingResults::store(const Result& result) {
  results_.store(result.ticket, result.tags, result.key, *result.reply, result.time);
}

}  // namespace cbc::session
