#include "cbc-core/session/pending.hpp"

namespace cbc::session {
namespace {

constexpr std::size_t most_pending_bytes = 8 << 20;

}  // namespace

bool PendingActions::add(cache::Ended state, Action action) {
  if (state > applied_) {
    const std::lock_guard lock{mutex_};
    if (state > applied_) {
      if (action.bytes > 0 && bytes_ > most_pending_bytes) return false;
      bytes_ += action.bytes;
      waiting_.emplace(state, std::move(action));
      return true;
    }
  }
  action.run();
  return true;
}

void PendingActions::on_applied(cache::Ended applied) {
  const std::lock_guard lock{mutex_};
  applied_ = applied;
  while (!waiting_.empty() && (applied == 0 || waiting_.begin()->first <= applied)) {
    const auto next = waiting_.extract(waiting_.begin());
    bytes_ -= next.mapped().bytes;
    next.mapped().run();
  }
}

}  // namespace cbc::session
