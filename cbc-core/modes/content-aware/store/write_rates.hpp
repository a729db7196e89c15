#pragma once

#include <algorithm>
#include <map>
#include <utility>

#include "cbc-core/modes/content-aware/planning/layout.hpp"
#include "cbc-core/modes/content-aware/store/options.hpp"

namespace cbc::aware {

// WriteRates suspends the local copies of a table while it changes too fast, and for a while after that.
class WriteRates {
 public:
  explicit WriteRates(const Options& options) : options_{options} {}

  // True if this change suspends the table.
  bool note_change(sql::Oid table, TimePoint now) {
    Rate& rate = rates_[table];
    if (now - rate.counted_from >= std::chrono::seconds{1}) rate = {now, 0, rate.suspended_until};
    if (++rate.changes <= options_.most_changes_a_second) return false;
    return std::exchange(rate.suspended_until, now + options_.suspension) <= now;
  }

  void suspend(sql::Oid table, TimePoint now) { rates_[table].suspended_until = now + options_.suspension; }
  void forget(sql::Oid table) { rates_.erase(table); }

  bool suspends(const Layout& layout, TimePoint now) const {
    return std::any_of(layout.sides.begin(), layout.sides.end(), [&](const Layout::Side& side) {
      const auto rate = rates_.find(side.table->oid);
      return rate != rates_.end() && now < rate->second.suspended_until;
    });
  }

  std::size_t suspended_tables(TimePoint now) const {
    return std::count_if(rates_.begin(), rates_.end(),
                         [&](const auto& entry) { return now < entry.second.suspended_until; });
  }

 private:
  struct Rate {
    TimePoint counted_from;
    std::size_t changes = 0;
    TimePoint suspended_until;
  };

  const Options& options_;
  std::map<sql::Oid, Rate> rates_;
};

}  // namespace cbc::aware
