#include "testbed/runner/time_scale.hpp"

#include <fmt/format.h>

#include "emulated-browsers/arrivals.hpp"
#include "support/system.hpp"

namespace cbc::lab {
namespace {

void divide(std::chrono::microseconds& time, double scale) {
  time = std::chrono::round<std::chrono::microseconds>(time / scale);
}

void multiply(std::optional<double>& amount, double scale) {
  if (amount) *amount *= scale;
}

std::string scaled_curve(const std::string& curve, double scale) {
  std::vector<std::string> points;
  for (const auto& [seconds, factor] : browsers::parse_rate_curve(curve).points)
    points.push_back(fmt::format("{:.6f}s={:f}", seconds / scale, factor));
  return fmt::format("{}", fmt::join(points, ", "));
}

}  // namespace

Settings in_host_time(Settings stated) {
  const double scale = stated.time_scale;
  Settings& host = stated;
  for (auto* const time :
       {&host.warmup, &host.measure, &host.think, &host.timeout, &host.probe_reads, &host.probe_writes})
    divide(*time, scale);
  host.rate *= scale;
  if (!host.rate_curve.empty() && scale != 1) host.rate_curve = scaled_curve(host.rate_curve, scale);
  if (host.simulation) divide(host.simulation->wan, scale);
  for (Fault& fault : host.faults) {
    divide(fault.at, scale);
    divide(fault.rtt, scale);
    if (fault.until) divide(*fault.until, scale);
  }
  for (auto& [name, shape] : host.links) {
    divide(shape.rtt, scale);
    divide(shape.jitter, scale);
    multiply(shape.bits_per_second, scale);
    shape.time_scale = scale;
  }
  for (auto& [role, limits] : host.roles) multiply(limits.cpu, scale);
  multiply(host.footprint.cores, scale);
  return host;
}

ExperimentTime::ExperimentTime(std::string_view header, double scale) : scale_{scale} {
  if (scale == 1) return;
  const std::vector<std::string> names = cells_of(header.substr(0, header.find('\n')));
  for (std::size_t place = 0; place < names.size(); ++place) {
    if (names[place].ends_with("_us")) columns_.push_back({place, 0});
    if (names[place].ends_with("_ms")) columns_.push_back({place, 3});
  }
}

std::string ExperimentTime::of(const std::string& row) const {
  if (columns_.empty()) return row;
  std::vector<std::string> cells = cells_of(row);
  for (const auto& [place, decimals] : columns_) {
    if (place >= cells.size() || cells[place].empty()) continue;
    cells[place] = fmt::format("{:.{}f}", std::strtod(cells[place].c_str(), nullptr) * scale_, decimals);
  }
  return fmt::format("{}", fmt::join(cells, ","));
}

}  // namespace cbc::lab
