#pragma once

#include <map>
#include <unordered_set>

#include "cbc-core/cache/watch.hpp"
#include "cbc-core/clock.hpp"

namespace cbc::cache {

// How stale a template's results may get: the paper's TTI and Max_Upds. Zero leaves a bound unused.
struct Tolerance {
  static constexpr std::chrono::hours longest{365 * 24};
  static constexpr std::size_t most_writes = 1'000'000'000;

  bool is_strict() const { return *this == Tolerance{}; }
  bool operator==(const Tolerance&) const = default;

  Duration time{};
  std::size_t writes = 0;
};

// The invalidations of one template that are being held back.
class Deferral {
 public:
  explicit Deferral(Tolerance tolerance) : tolerance_{tolerance} {}

  // One write may come here several times, with the same number. With none, it is any number of writes.
  void hold(Watch& watch, const Drop& drop, std::optional<std::uint64_t> write_number, TimePoint now);
  // When all that is held must take effect. Never while nothing is held.
  TimePoint due_at() const { return due_at_; }
  std::vector<std::pair<Watch*, Drop>> release();

 private:
  struct Held {
    bool is_total = false;
    std::unordered_set<Tag> tags;
  };

  Tolerance tolerance_;
  std::map<Watch*, Held> held_;
  std::size_t writes_ = 0;
  std::uint64_t last_write_ = 0;
  TimePoint due_at_ = never;
};

}  // namespace cbc::cache
