#pragma once

#include <array>

#include "cbc-core/cache/store.hpp"
#include "cbc-core/modes/on-demand/options.hpp"

namespace cbc::demand {

enum class State { normal, sos, rescue };
inline constexpr std::array<std::string_view, 3> state_names{"normal", "SOS", "rescue"};

inline std::string_view name_of(State state) { return state_names[static_cast<std::size_t>(state)]; }

struct Statistics {
  State state = State::normal;
  bool is_on = false;
  std::uint32_t load_percent = 0;
  std::vector<std::string> rescuers;
  cache::Store::Totals store;
  std::optional<std::uint64_t> memcached_failures;
};

// A LoadController decides from the load whether an edge caches, and how many rescuers it wants.
class LoadController {
 public:
  explicit LoadController(Options options) : options_{std::move(options)} {}

  // Call it at even intervals. `load` is from 0 to 1.
  void on_load(double load, TimePoint now);
  void on_assignment(link::Assignment assignment, TimePoint now);
  // The edge offers rescue no more.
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

  // These follow the load of the edge and its rescuers together.
  int heavy_looks_ = 0;
  TimePoint calm_since_;
  double calm_total_ = 0;  // The highest since then.
  std::size_t wanted_ = 0;
};

}  // namespace cbc::demand
