#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <string>
#include <vector>

#include "cbc-core/cache/change.hpp"

namespace cbc::origin {

// A Snapshot tells which transactions a query saw that started at one moment.
class Snapshot {
 public:
  // The text is that of pg_current_snapshot(): "xmin:xmax:running,running".
  explicit Snapshot(const std::string& text) {
    std::vector<std::uint64_t> numbers;
    for (const char* rest = text.c_str(); *rest; rest += *rest != 0) {
      char* end = nullptr;
      numbers.push_back(std::strtoull(rest, &end, 10));
      rest = end;
    }
    oldest_running_ = numbers.at(0);
    first_unfinished_ = numbers.at(1);
    running_.assign(numbers.begin() + 2, numbers.end());
  }

  // The WAL has only the low half of an id, so ids are compared on a circle.
  bool sees_committed(std::uint32_t xid) const {
    return static_cast<std::int32_t>(xid - first_unfinished_) < 0 &&
           std::find(running_.begin(), running_.end(), xid) == running_.end();
  }

  std::uint64_t oldest_running() const { return oldest_running_; }
  cache::Ended ended() const { return first_unfinished_ - running_.size(); }

 private:
  std::uint64_t oldest_running_ = 0;
  std::uint64_t first_unfinished_ = 0;
  std::vector<std::uint32_t> running_;
};

}  // namespace cbc::origin
