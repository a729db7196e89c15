#include "cbc-core/cache/deferral.hpp"

#include <utility>

namespace cbc::cache {

void Deferral::hold(Watch& watch, const Drop& drop, std::optional<std::uint64_t> write_number,
                    TimePoint now) {
  if (held_.empty() && tolerance_.time > Duration{}) due_at_ = now + tolerance_.time;
  writes_ +=
      write_number ? std::exchange(last_write_, *write_number) != *write_number : tolerance_.writes + 1;
  if (tolerance_.writes > 0 && writes_ > tolerance_.writes) due_at_ = std::min(due_at_, now);

  constexpr std::size_t most_held_tags = 1 << 14;
  Held& held = held_[&watch];
  held.is_total |= drop.is_total() || held.tags.size() > most_held_tags;
  if (held.is_total) {
    held.tags.clear();
  } else {
    held.tags.insert(drop.tags.begin(), drop.tags.end());
  }
}

std::vector<std::pair<Watch*, Drop>> Deferral::release() {
  std::vector<std::pair<Watch*, Drop>> drops;
  drops.reserve(held_.size());
  for (const auto& [watch, held] : held_)
    drops.emplace_back(watch, Drop{{held.tags.begin(), held.tags.end()}});
  *this = Deferral{tolerance_};
  return drops;
}

}  // namespace cbc::cache
