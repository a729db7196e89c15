#include "testbed/runner/time_scale.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "emulated-browsers/arrivals.hpp"
#include "support/system.hpp"
#include "support/units.hpp"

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

struct TimedFlag {
  std::string_view mode;  // The word that names it on the command line.
  std::string_view name;
  std::string_view usual;
};

// The usual values are the proxy's defaults.
constexpr std::array<TimedFlag, 11> timed_flags{{
    {"content-blind", "--lease", "2s"},
    {"content-blind", "--fence-wait", "500ms"},
    {"content-aware", "--lease", "2s"},
    {"content-aware", "--fence-wait", "500ms"},
    {"content-aware", "--suspend-for", "10s"},
    {"on-demand", "--lease", "60s"},
    {"on-demand", "--ttl", "60s"},
    {"on-demand", "--calm-time", "10s"},
    {"pages", "--lease", "30s"},
    {"pages", "--min-cycle", "100ms"},
    {"pages", "--max-age", "1h"},
}};

void scale_flag(std::vector<std::string>& command, const TimedFlag& flag, double scale) {
  const std::string prefix = fmt::format("{}=", flag.name);
  auto word =
      std::find_if(command.begin(), command.end(), [&](auto& one) { return one.starts_with(prefix); });
  if (word == command.end()) word = command.insert(word, prefix + std::string{flag.usual});
  auto time = parse_duration(word->substr(prefix.size()));
  divide(time, scale);
  *word = fmt::format("{}{}us", prefix, time.count());
}

}  // namespace

Settings in_host_time(Settings stated) {
  const double scale = stated.time_scale;
  Settings& host = stated;
  for (auto* const time : {&host.warmup, &host.measure, &host.think, &host.timeout, &host.probe_reads,
                           &host.probe_writes, &host.tti})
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

void scale_proxy_times(Deployment& deployment, double scale) {
  if (scale == 1) return;
  for (Service& service : deployment.services) {
    auto* const program = std::get_if<Program>(&service.what);
    if (!program || program->command.front() != "cbc-proxy") continue;
    std::vector<std::string>& command = program->command;
    for (const TimedFlag& flag : timed_flags) {
      if (std::count(command.begin(), command.end(), flag.mode)) scale_flag(command, flag, scale);
    }
  }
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
