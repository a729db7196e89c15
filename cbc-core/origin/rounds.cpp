#include "cbc-core/origin/rounds.hpp"

namespace cbc::origin {
namespace {

// While the stream is far behind, later rounds are merged into one.
constexpr std::size_t most_waiting_rounds = 64;

}  // namespace

bool Rounds::add(Round round) {
  const Snapshot* const before = !waiting_.empty() ? &waiting_.back().snapshot
                                 : last_complete_  ? &*last_complete_
                                                   : nullptr;
  const bool has_news = !before || before->ended() != round.snapshot.ended();
  if (!has_news && round.ping == 0 && !round.is_thorough) return false;
  round.unexplained = static_cast<std::int64_t>(round.snapshot.ended() - (before ? before->ended() : 0));
  if (waiting_.size() == most_waiting_rounds) {
    const Round& last = waiting_.back();
    round.ping = std::max(round.ping, last.ping);
    round.is_thorough |= last.is_thorough;
    round.unexplained += last.unexplained;
    waiting_.pop_back();
  }
  waiting_.push_back(std::move(round));
  return has_news;
}

void Rounds::on_released(std::uint32_t xid) {
  if (last_complete_ && last_complete_->sees_committed(xid)) return;
  const auto first = std::find_if(waiting_.begin(), waiting_.end(),
                                  [&](const Round& round) { return round.snapshot.sees_committed(xid); });
  if (first != waiting_.end()) --first->unexplained;
}

const Rounds::Round* Rounds::complete(cache::Position released) const {
  if (waiting_.empty()) return nullptr;
  const Round& oldest = waiting_.front();
  return oldest.inserted <= released || (oldest.unexplained == 0 && !oldest.is_thorough) ? &oldest : nullptr;
}

void Rounds::pop() {
  last_complete_ = std::move(waiting_.front().snapshot);
  waiting_.pop_front();
}

}  // namespace cbc::origin
