#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>

namespace cbc::cache {

// MovingTimes tells the timestamps that an application takes from its clock from those that are constants. It
// only chooses the kind of entry, so a wrong guess or a wrong wall clock costs hits and nothing else.
// Thread-safe.
class MovingTimes {
 public:
  // A time moves if it is the present, or keeps its distance from the present from one call to the next. This
  // returns that distance in minutes, which keeps "a day ago" and "a week ago" in entries of their own.
  std::optional<std::int64_t> distance(std::uint64_t template_id, std::size_t place, std::int64_t time);

 private:
  struct Last {
    std::atomic<std::int64_t> time = 0;
    std::atomic<std::int64_t> distance = 0;
    std::atomic<bool> has_moved = false;
  };

  std::array<Last, 1024> last_;
};

}  // namespace cbc::cache
