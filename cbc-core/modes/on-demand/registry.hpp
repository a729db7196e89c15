#pragma once

#include <map>

#include "cbc-core/clock.hpp"
#include "cbc-core/link/rescue.hpp"

namespace cbc::demand {

// An edge or a registry that is silent for this long has left. Edges speak twice a second.
inline constexpr std::chrono::seconds longest_absence{5};

// The Registry, at the origin service, gives spare edges to those that want rescue. Each serves one at a
// time.
class Registry {
 public:
  using Id = std::uint64_t;  // Not zero, and never used again.

  link::Assignment update(Id id, link::Standing standing, TimePoint now);
  void leave(Id id);

 private:
  struct Member {
    link::Standing standing;
    TimePoint heard_at;
    std::vector<Id> rescuers;  // In the order in which they came.
    Id serves = 0;
    TimePoint in_line_at;  // When its load was last like that of the others.
  };

  void release(Member& seeker, std::size_t kept);
  void resign(Id id);
  bool has_load_of_its_own(Id rescuer) const;
  Id least_loaded_spare(TimePoint now) const;

  std::map<Id, Member> members_;
};

}  // namespace cbc::demand
