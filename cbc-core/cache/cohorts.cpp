#include "cbc-core/cache/cohorts.hpp"

#include <algorithm>
#include <utility>

namespace cbc::cache {

void Cohorts::join(Entry& entry, const std::shared_ptr<const Template>& of, std::uint64_t generation) {
  Cohort*& cohort = latest_[of.get()];
  if (!cohort || cohort->generation != generation)
    cohort = all_.emplace_back(std::make_unique<Cohort>(Cohort{of, generation, nullptr, all_.size()})).get();
  entry.cohort = cohort;
  entry.next_in_cohort = std::exchange(cohort->first, &entry);
  if (entry.next_in_cohort) entry.next_in_cohort->previous_in_cohort = &entry;
}

void Cohorts::leave(Entry& entry) {
  Cohort& cohort = *entry.cohort;
  (entry.previous_in_cohort ? entry.previous_in_cohort->next_in_cohort : cohort.first) = entry.next_in_cohort;
  if (entry.next_in_cohort) entry.next_in_cohort->previous_in_cohort = entry.previous_in_cohort;
  if (cohort.first) return;
  const auto latest = latest_.find(cohort.of.get());
  if (latest != latest_.end() && latest->second == &cohort) latest_.erase(latest);
  all_.back()->slot = cohort.slot;
  std::swap(all_[cohort.slot], all_.back());
  all_.pop_back();
}

void Cohorts::on_moved(Entry& entry) {
  (entry.previous_in_cohort ? entry.previous_in_cohort->next_in_cohort : entry.cohort->first) = &entry;
  if (entry.next_in_cohort) entry.next_in_cohort->previous_in_cohort = &entry;
}

Entry* Cohorts::find_void(Replacement& policy) {
  constexpr std::size_t most_looks = 64;
  for (std::size_t left = std::min(all_.size(), most_looks); left > 0; --left, ++cursor_) {
    if (cursor_ >= all_.size()) cursor_ = 0;
    const Cohort& cohort = *all_[cursor_];
    if (!cohort.is_current()) return cohort.first;
    policy.review(*cohort.of);
  }
  return nullptr;
}

}  // namespace cbc::cache
