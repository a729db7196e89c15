#include "cbc-core/modes/on-demand/load_controller.hpp"

#include <cmath>

#include "cbc-core/modes/on-demand/registry.hpp"

namespace cbc::demand {
namespace {

// The cache, or the last rescuers, get this long to bring the load down.
constexpr int looks_before_recruiting = 3;

}  // namespace

// The cache itself lowers the load, so it goes off only after a time below the lower threshold.
void LoadController::on_load(double load, TimePoint now) {
  load_ = (load_ + load) / 2;
  if (load_ >= options_.low_load) light_since_ = now;
  is_heavy_ = load_ > options_.high_load || (is_heavy_ && now - light_since_ < options_.calm_time);
  if (now - assigned_at_ > longest_absence) assignment_ = {};
  if (options_.seeks_rescue && !assignment_.terms) return plan_rescue(now);
  wanted_ = 0;
}

void LoadController::on_assignment(link::Assignment assignment, TimePoint now) {
  if (assignment.rescuers.size() != rescuers().size()) {
    heavy_looks_ = 0;
    calm_since_ = now;
    calm_total_ = 0;
  }
  assignment_ = std::move(assignment);
  assigned_at_ = now;
  if (!assignment_.terms) return;
  std::uint64_t& ttl = assignment_.terms->ttl_microseconds;
  ttl = std::min<std::uint64_t>(ttl, std::chrono::microseconds{longest_ttl}.count());
}

// All servers get equal shares of the browsers. Rescuers are added to bring the busiest to the middle of the
// thresholds, and released only if the mean of the others then stays below the lower one.
void LoadController::plan_rescue(TimePoint now) {
  double peak = load_, total = load_;
  for (const link::Rescuer& rescuer : rescuers()) {
    const double load = std::min(rescuer.load_percent / 100.0, 1.0);
    peak = std::max(peak, load);
    total += load;
  }
  const auto servers = static_cast<double>(rescuers().size() + 1);
  heavy_looks_ = peak > options_.high_load ? heavy_looks_ + 1 : 0;
  if (heavy_looks_ >= looks_before_recruiting) {
    const double middle = (options_.low_load + options_.high_load) / 2;
    wanted_ = static_cast<std::size_t>(std::ceil(servers * peak / middle)) - 1;
  }
  calm_total_ = std::max(calm_total_, total);
  const bool is_calm = heavy_looks_ == 0 && total / servers < options_.low_load;
  if (is_calm && now - calm_since_ < options_.calm_time) return;
  if (is_calm) wanted_ = std::min(wanted_, static_cast<std::size_t>(calm_total_ / options_.low_load));
  calm_since_ = now;
  calm_total_ = 0;
}

State LoadController::state() const {
  return assignment_.terms ? State::rescue : rescuers().empty() ? State::normal : State::sos;
}

bool LoadController::is_caching() const {
  using Caching = link::CacheTerms::Caching;
  if (terms().caching != Caching::by_load) return terms().caching == Caching::always;
  return is_heavy_ || state() != State::normal;
}

link::Standing LoadController::standing() const {
  return {.site = options_.offered_site,
          .load_percent = static_cast<std::uint32_t>(std::lround(100 * load_)),
          .is_spare = (load_ < options_.low_load),
          .is_overloaded = (load_ > options_.high_load),
          .is_rescuing = state() == State::rescue,
          .wanted_rescuers = static_cast<std::uint32_t>(wanted_),
          .terms = options_.terms};
}

}  // namespace cbc::demand
