#include "testbed/sites/wait_meter.hpp"

#include <algorithm>

namespace cbc::sites {
namespace {

using browsers::Breakdown;

// The session's totals, from `cbc-proxy --report-waits`. They are a Breakdown but for its last number.
std::optional<Breakdown> reported_on(const PGconn& connection) {
  const char* const totals = PQparameterStatus(&connection, "cbc.waits");
  return totals == nullptr ? std::nullopt : Breakdown::parse(std::string{totals} + ",0");
}

// A pooler may begin with the totals of another session.
template <typename Total>
Total growth(Total before, Total after) {
  return std::max(after - before, Total{});
}

}  // namespace

WaitMeter::WaitMeter(const PGconn& connection, bool is_across_wan)
    : connection_{connection}, is_across_wan_{is_across_wan}, reported_before_{reported_on(connection)} {}

void WaitMeter::on_input() {
  if (!is_across_wan_) return;
  const Clock::time_point now = Clock::now();
  if (!first_input_at_) first_input_at_ = now;
  transfer_ = now - *first_input_at_;
}

Breakdown WaitMeter::finish() const {
  if (const auto after = reported_on(connection_)) {
    const Breakdown before = reported_before_.value_or(Breakdown{});
    return {growth(before.trips, after->trips), growth(before.remote, after->remote),
            growth(before.transfer, after->transfer), growth(before.local, after->local)};
  }
  using std::chrono::floor, std::chrono::microseconds;
  const auto took = floor<microseconds>(Clock::now() - sent_at_);
  if (!is_across_wan_) return {.local = took};
  return {.trips = 1, .remote = took, .transfer = floor<microseconds>(transfer_)};
}

}  // namespace cbc::sites
