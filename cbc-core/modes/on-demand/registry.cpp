#include "cbc-core/modes/on-demand/registry.hpp"

#include <algorithm>
#include <utility>

namespace cbc::demand {

link::Assignment Registry::update(Id id, link::Standing standing, TimePoint now) {
  Member& member = members_[id];
  member.standing = std::move(standing);
  member.heard_at = now;
  const auto is_absent = [&](Id other) { return now - members_.at(other).heard_at > longest_absence; };
  if (!member.serves || !has_load_of_its_own(id)) member.in_line_at = now;
  if (member.serves &&
      (member.standing.site.empty() || is_absent(member.serves) || now - member.in_line_at > longest_absence))
    resign(id);
  if (member.serves) return {.terms = members_.at(member.serves).standing.terms};

  for (const Id rescuer : std::vector{member.rescuers}) {
    if (is_absent(rescuer)) resign(rescuer);
  }
  release(member, member.standing.wanted_rescuers);
  while (member.rescuers.size() < member.standing.wanted_rescuers) {
    const Id spare = least_loaded_spare(now);
    if (!spare) break;
    members_.at(spare).serves = id;
    member.rescuers.push_back(spare);
  }
  // No browser is sent to an edge before it has the terms.
  link::Assignment assignment;
  for (const Id rescuer : member.rescuers) {
    const link::Standing& theirs = members_.at(rescuer).standing;
    if (theirs.is_rescuing) assignment.rescuers.push_back({theirs.site, theirs.load_percent});
  }
  return assignment;
}

void Registry::leave(Id id) {
  if (!members_.contains(id)) return;
  release(members_.at(id), 0);
  resign(id);
  members_.erase(id);
}

void Registry::release(Member& seeker, std::size_t kept) {
  while (seeker.rescuers.size() > kept) resign(seeker.rescuers.back());
}

void Registry::resign(Id id) {
  if (const Id seeker = std::exchange(members_.at(id).serves, 0))
    std::erase(members_.at(seeker).rescuers, id);
}

// All get equal shares, so it is not the rescue that overloads it.
bool Registry::has_load_of_its_own(Id rescuer) const {
  const Member& seeker = members_.at(members_.at(rescuer).serves);
  return members_.at(rescuer).standing.is_overloaded && seeker.standing.is_spare &&
         std::all_of(seeker.rescuers.begin(), seeker.rescuers.end(),
                     [&](Id other) { return other == rescuer || members_.at(other).standing.is_spare; });
}

Registry::Id Registry::least_loaded_spare(TimePoint now) const {
  Id best = 0;
  for (const auto& [id, member] : members_) {
    const link::Standing& standing = member.standing;
    const bool is_free = standing.is_spare && !standing.site.empty() && !standing.is_rescuing &&
                         standing.wanted_rescuers == 0 && !member.serves &&
                         now - member.heard_at <= longest_absence;
    if (is_free && (!best || standing.load_percent < members_.at(best).standing.load_percent)) best = id;
  }
  return best;
}

}  // namespace cbc::demand
