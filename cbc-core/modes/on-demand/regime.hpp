#pragma once

#include "cbc-core/modes/on-demand/options.hpp"
#include "cbc-core/modes/on-demand/statistics.hpp"

namespace cbc::demand {

// Decides from the load whether an edge caches, and how many rescuers it wants.
class Regime {
 public:
  explicit Regime(Options options) : options_{std::move(options)} {}

  // At even intervals. `load` is from 0 to 1.
  void on_load(double load, TimePoint now);
  void on_assignment(link::Assignment assignment, TimePoint now);
  // It offers rescue no more.
  void withdraw() { options_.offered_site.clear(); }

  State state() const;
  bool is_caching() const;
  const link::CacheTerms& terms() const { return assignment_.terms ? *assignment_.terms : options_.terms; }
  const std::vector<link::Rescuer>& rescuers() const { return assignment_.rescuers; }
  link::Standing standing() const;

 private:
  void plan_rescue(TimePoint now);

  Options options_;
  double load_ = 0;
  bool is_heavy_ = false;
  TimePoint light_since_;
  link::Assignment assignment_;
  TimePoint assigned_at_;

  // Of the edge and its rescuers together.
  int heavy_looks_ = 0;
  TimePoint calm_since_;
  double calm_total_ = 0;  // The highest since then.
  std::size_t wanted_ = 0;
};

}  // namespace cbc::demand
