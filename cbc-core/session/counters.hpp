#pragma once

#include <array>
#include <atomic>

#include "cbc-core/sql/verdict.hpp"

namespace cbc::session {

// Written by one thread, and read by any.
class Counter {
 public:
  void add(std::uint64_t amount = 1) { value_.store(get() + amount, std::memory_order_relaxed); }
  std::uint64_t get() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<std::uint64_t> value_ = 0;
};

struct Counters {
  Counter& forwarded(sql::Reason reason) { return by_reason[static_cast<std::size_t>(reason)]; }

  Counter hits;
  Counter shared_misses;
  Counter replica_reads;
  // Statements sent to the origin. Those with no reason are the misses.
  std::array<Counter, sql::reason_names.size()> by_reason;
};

}  // namespace cbc::session
