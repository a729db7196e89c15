#include "testbed/network/calibration.hpp"

#include <fmt/format.h>
#include <sched.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "testbed/network/probes.hpp"

namespace cbc::lab {
namespace {

constexpr double rtt_tolerance = 0.01;
// The host's timers and switches add a little to any delay. A time scale magnifies that, and the tolerance
// follows it only so far.
constexpr double least_rtt_tolerance_ms = 1;
constexpr double most_magnification = 5;
constexpr double rate_tolerance = 0.05;
constexpr double jitter_tolerance = 0.5;
// Jitter and loss are random, so their share of a tolerance is in standard errors.
constexpr double standard_errors = 4;
constexpr int calibration_attempts = 3;

// On a slow link even a probe's own bytes take a noticeable time, there and back.
double slow_wire_ms(const LinkShape& shape) {
  const double wire_ms = 2e3 * 8 * (probe_bytes + tcp_headers) / shape.bits_per_second.value_or(HUGE_VAL);
  return wire_ms > least_rtt_tolerance_ms / 10 ? wire_ms * shape.time_scale : 0;
}

// Where it is allowed. Time that the probes spend waiting for a processor would count against the link.
class RealTimePriority {
 public:
  RealTimePriority() {
    sched_getparam(0, &usual_priority_);
    const sched_param lowest{1};
    sched_setscheduler(0, SCHED_FIFO, &lowest);
  }
  RealTimePriority(const RealTimePriority&) = delete;
  RealTimePriority& operator=(const RealTimePriority&) = delete;
  ~RealTimePriority() { sched_setscheduler(0, usual_policy_, &usual_priority_); }

 private:
  int usual_policy_ = sched_getscheduler(0);
  sched_param usual_priority_{};
};

// Nothing is sent before both ends are there.
Wire lay_wire(Network& network, const std::string& from, const std::string& to, const Pool& pool) {
  Wire wire{network, from, to, true};
  pool({});
  return wire;
}

// Of a figure that is zero on all machines but the one that measured it.
double pooled(const Pool& pool, double figure) {
  const auto all = pool({figure});
  return std::accumulate(all.begin(), all.end(), 0.0);
}

void measure_delay(Network& network, Calibration& result, const Pool& pool) {
  const RealTimePriority priority;
  const LinkShape& shape = result.link.shape;
  const double survival = (1 - shape.loss) * (1 - shape.loss);
  const int count = static_cast<int>((shape.jitter.count() > 0 ? 100 : 40) / survival);
  auto trips =
      pool(probe_round_trips(lay_wire(network, result.link.lower, result.link.upper, pool), shape, count));
  result.round_trips = static_cast<int>(trips.size());
  if (trips.empty()) return;
  for (double& trip : trips) trip *= shape.time_scale;
  std::sort(trips.begin(), trips.end());
  result.rtt_ms = trips[trips.size() / 2];
  // The sum of two delays, each uniform within +-J, has its quartiles (4 - 2 sqrt 2) J apart.
  const double quartile_range = trips[trips.size() * 3 / 4] - trips[trips.size() / 4];
  if (shape.jitter.count() > 0) result.jitter_ms = quartile_range / (4 - 2 * std::sqrt(2));
}

double measure_mbit(const Wire& wire, const LinkShape& shape) {
  constexpr double least_packets = 20;
  const Seconds window{std::max(0.4, least_packets * largest_packet * 8 / *shape.bits_per_second)};
  const Seconds settling = Seconds{0.05} + 8 * shape.jitter;
  const double payload = probe_payload_rate(wire, shape, settling, window);
  return payload * largest_packet / static_cast<double>(largest_packet - wire.headers()) / shape.time_scale /
         1e6;
}

// What the flood left in the queue would delay whatever is measured next.
void await_silence(const Network& network, const Link& link) {
  const Seconds packet_time{largest_packet * 8 / *link.shape.bits_per_second};
  const auto gap = std::chrono::duration_cast<Clock::duration>(Seconds{0.02} + 2 * packet_time);
  const auto carried = [&] {
    const Traffic traffic = network.traffic(link);
    return traffic.up + traffic.down;
  };
  for (std::uint64_t before = 0, now = carried(); now != before; before = std::exchange(now, carried())) {
    pause_until(Clock::now() + gap + 2 * link.shape.jitter);
  }
}

void measure_rate(Network& network, Calibration& result, const Pool& pool) {
  const Link& link = result.link;
  const double up = pooled(pool, measure_mbit(lay_wire(network, link.lower, link.upper, pool), link.shape));
  await_silence(network, link);
  const double down = pooled(pool, measure_mbit(lay_wire(network, link.upper, link.lower, pool), link.shape));
  await_silence(network, link);
  const double wanted = *link.shape.mbit();
  result.mbit = std::abs(up - wanted) > std::abs(down - wanted) ? up : down;
}

Calibration measure_link(Network& network, const Link& link, const Pool& pool) {
  Calibration result{link};
  measure_delay(network, result, pool);
  if (link.shape.loss > 0) {
    const int arrivals =
        probe_arrivals(lay_wire(network, link.lower, link.upper, pool), link.shape, loss_probes);
    result.loss = 1 - pooled(pool, arrivals) / loss_probes;
  }
  if (link.shape.bits_per_second) measure_rate(network, result, pool);
  return result;
}

}  // namespace

std::vector<std::string> Calibration::misses() const {
  if (!rtt_ms) return {"no probe came back"};
  std::vector<std::string> found;
  const auto check = [&](const char* what, double measured, double wanted, double tolerance,
                         const char* unit) {
    if (std::abs(measured - wanted) <= tolerance) return;
    found.push_back(fmt::format("{} is {:.2f}{}, not within {:.2g}{} of {:g}{}", what, measured, unit,
                                tolerance, unit, wanted, unit));
  };
  const LinkShape& shape = link.shape;
  const double rtt = shape.in_ms(shape.rtt), jitter = shape.in_ms(shape.jitter);
  const double least_ms = least_rtt_tolerance_ms * std::clamp(shape.time_scale, 1.0, most_magnification);
  const double median_error = jitter / std::sqrt(round_trips);
  check("the round trip", *rtt_ms, rtt,
        std::max(least_ms + slow_wire_ms(shape), rtt_tolerance * rtt) + standard_errors * median_error,
        " ms");
  if (jitter_ms)
    check("the jitter", *jitter_ms, jitter, std::max(least_ms, jitter_tolerance * jitter), " ms");
  if (loss) {
    const double error = std::sqrt(shape.loss * (1 - shape.loss) / loss_probes);
    check("the loss", *loss * 100, shape.loss * 100, (standard_errors * error + 1.0 / loss_probes) * 100,
          "%");
  }
  if (mbit) {
    const double wanted = shape.mbit().value_or(0);
    check("the rate", *mbit, wanted, rate_tolerance * wanted, " Mbit/s");
  }
  return found;
}

std::string Calibration::text() const {
  std::string line = fmt::format("{}: set to {}; measured", link.name, link.shape.text());
  if (rtt_ms) line += fmt::format(" {:.2f} ms", *rtt_ms);
  if (jitter_ms) line += fmt::format(", {:.2f} ms jitter", *jitter_ms);
  if (loss) line += fmt::format(", {:.2f}% loss", *loss * 100);
  if (mbit) line += fmt::format(", {:.2f} Mbit/s", *mbit);
  const auto missed = misses();
  return missed.empty() ? line + ": ok" : fmt::format("{}: MISSED ({})", line, fmt::join(missed, "; "));
}

Calibration calibrate(Network& network, const Link& link, const Pool& pool) {
  Calibration result = measure_link(network, link, pool);
  for (int attempt = 1; attempt < calibration_attempts && !result.misses().empty(); ++attempt) {
    result = measure_link(network, link, pool);
  }
  return result;
}

double measure_tcp_goodput(Network& network, const Link& link) {
  const Seconds slow_start = std::min<Seconds>(Seconds{0.2} + 25 * link.shape.rtt, Seconds{20});
  return probe_payload_rate({network, link.upper, link.lower, false}, link.shape, slow_start, Seconds{1}) /
         link.shape.time_scale / 1e6;
}

}  // namespace cbc::lab
