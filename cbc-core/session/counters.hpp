#pragma once

#include <algorithm>
#include <array>
#include <atomic>

#include "cbc-core/cache/template.hpp"

namespace cbc::session {

// A Counter is written by one thread, and read by any.
class Counter {
 public:
  void add(std::uint64_t amount = 1) { value_.store(get() + amount, std::memory_order_relaxed); }
  std::uint64_t get() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<std::uint64_t> value_ = 0;
};

struct CategoryCounters {
  void add_wait(Duration time) { microseconds.add(time / std::chrono::microseconds{1}); }

  Counter hits;
  Counter misses;
  Counter microseconds;  // The time that clients waited for a database, be it the origin's or the local one.
};

// Latencies counts times by the first bound, in microseconds, that they do not exceed.
struct Latencies {
  static constexpr std::array<std::int64_t, 11> bounds{1000,    2500,    5000,    10'000,    25'000,   50'000,
                                                       100'000, 250'000, 500'000, 1'000'000, 5'000'000};

  void add(std::int64_t time) {
    counts[std::lower_bound(bounds.begin(), bounds.end(), time) - bounds.begin()].add();
    microseconds.add(time);
  }

  std::array<Counter, bounds.size() + 1> counts;
  Counter microseconds;
};

struct LoginCounters {
  Counter count;
  Counter microseconds;
};

struct Counters {
  CategoryCounters& category_of(const cache::Template& of) {
    return by_category[static_cast<std::size_t>(of.category.load(std::memory_order_relaxed))];
  }
  Counter& forwarded(sql::Reason reason) { return by_reason[static_cast<std::size_t>(reason)]; }

  Counter hits;
  Counter shared_misses;
  Counter replica_reads;
  Counter local_commands;
  Latencies of_origin;
  Counter utility_microseconds;
  // Replies that went ahead of their invalidations, and so paused hits.
  Counter lagging_writes;
  Counter lagging_reads;
  // Statements sent to the origin. Those with no reason are the misses.
  std::array<Counter, sql::reason_names.size()> by_reason;
  std::array<CategoryCounters, cache::category_names.size()> by_category;
  std::array<LoginCounters, sql::login_path_names.size()> logins;
};

}  // namespace cbc::session
