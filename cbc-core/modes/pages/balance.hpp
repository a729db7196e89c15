#pragma once

#include <cstddef>

#include "cbc-core/clock.hpp"

namespace cbc::pages {

// The adaptive policy: more query types while responses take longer than the cycle, and fewer while they take
// less.
class Balance {
 public:
  // Once the last step has had time to show.
  void adjust(Duration response_time, Duration cycle, std::size_t known_types);
  std::size_t types() const;

 private:
  double types_ = 16;
  double growth_ = 0.5;
  bool has_grown_ = false;
  int steps_with_room_ = 0;
};

}  // namespace cbc::pages
