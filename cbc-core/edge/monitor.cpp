#include "cbc-core/edge/monitor.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <filesystem>

#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::edge {

Monitor::Monitor(net::Loop& loop, const Configuration& configuration,
                 const cache::TemplateRegistry& templates, std::function<Statistics()> sample,
                 std::function<void()> purge)
    : loop_{loop},
      templates_{templates},
      sample_{std::move(sample)},
      purge_{std::move(purge)},
      template_counters_file_{configuration.options.template_counters_file},
      next_row_{loop, [this] { write_counters(); }} {
  const Options& options = configuration.options;
  for (const Mode& mode : configuration.modes)
    mode_columns_.insert(mode_columns_.end(), mode.columns.begin(), mode.columns.end());
  if (options.http) listen(options);
  if (!options.counters_file.empty()) open_counters(options.counters_file);
  if (!template_counters_file_.empty()) claim_template_counters();
  next_row_.set(Clock::now());
}

// Several edges on one machine must not need a flag to start.
void Monitor::listen(const Options& options) {
  try {
    listener_.emplace(loop_, *options.http);
    listener_->start([this](FileDescriptor socket) {
      net::serve_http(loop_, std::move(socket),
                      [this](const net::HttpRequest& request) { return answer(request); });
    });
    spdlog::info("status and metrics are at http://{}/", options.http->text());
  } catch (const SetupError& error) {
    if (!options.http_is_default) throw;
    spdlog::warn("there is no status page: {} with --http", error.what());
  }
}

void Monitor::open_counters(const std::string& path) {
  std::string header, first_line;
  for (const auto& [name, value] : common_counters({}, 0)) header += name + ',';
  header += fmt::to_string(fmt::join(mode_columns_, ","));
  std::error_code absent;
  // Reading a pipe or a terminal would block.
  const bool has_text =
      std::filesystem::is_regular_file(path, absent) && std::getline(std::ifstream{path}, first_line);
  if (has_text && first_line != header) {
    throw SetupError{
        fmt::format("{} holds something other than these counters; give --counters a new file", path)};
  }
  counters_.open(path, std::ios::app);
  if (!counters_) {
    throw SetupError{fmt::format("cannot write {}: {}; give --counters another path", path,
                                 std::generic_category().message(errno))};
  }
  if (!has_text) counters_ << header << '\n';
}

void Monitor::claim_template_counters() const {
  const std::string& path = template_counters_file_;
  std::error_code absent;
  const bool is_ours = std::filesystem::is_regular_file(std::filesystem::symlink_status(path, absent)) &&
                       contents_of(path).starts_with(template_counters_header);
  if (!is_ours && std::filesystem::exists(path, absent))
    throw SetupError{
        fmt::format("{} is something other than these counters; give --template-counters a new file", path)};
  replace_file(path, template_counters({}, {}));
}

void Monitor::write_template_counters(const Statistics& now) const {
  try {
    replace_file(template_counters_file_, template_counters(now, templates_.templates()));
  } catch (const SetupError& error) {
    spdlog::debug("{}", error.what());  // The disk may have room again in a second.
  }
}

void Monitor::write_counters() {
  if (!counters_.is_open() && template_counters_file_.empty()) return;
  Statistics now = sample_();
  const auto unix_time = std::chrono::system_clock::now().time_since_epoch();
  counters_.clear();
  if (counters_.is_open()) {
    std::vector<std::uint64_t> row;
    for (const auto& [name, value] : common_counters(now, unix_time / std::chrono::microseconds{1}))
      row.push_back(value);
    for (const std::string& name : mode_columns_) row.push_back(now.columns[name]);
    counters_ << fmt::to_string(fmt::join(row, ",")) << std::endl;
  }
  if (!template_counters_file_.empty()) write_template_counters(now);
  next_row_.set(Clock::now() + std::chrono::seconds{1} - unix_time % std::chrono::seconds{1});
}

net::HttpResponse Monitor::answer(const net::HttpRequest& request) {
  if (request.path == "/purge") {
    if (request.method != "POST") return {405, "use POST\n"};
    if (request.is_cross_origin) return {403, "another site may not purge the cache\n"};
    purge_();
    spdlog::info("the cache was purged");
    return {200, "purged\n"};
  }
  if (request.method != "GET" && request.method != "HEAD") return {405, "use GET\n"};
  const Statistics now = sample_();
  if (request.path == "/") return {200, status_page(now, templates_.templates()), "text/html; charset=utf-8"};
  if (request.path == "/metrics") return {200, prometheus_metrics(now), "text/plain; version=0.0.4"};
  if (const auto route = now.routes.find(request.path); route != now.routes.end())
    return {200, route->second};
  if (request.path != "/health") {
    std::string routes = "the routes are /, /metrics, /health and /purge";
    for (const auto& [path, text] : now.routes) routes += ", and in this mode " + path;
    return {404, routes + '\n'};
  }
  // An edge that is not caching still answers every query.
  return {now.is_draining ? 503 : 200,
          fmt::format("{{\"draining\": {}, \"caching\": {}}}\n", now.is_draining, now.is_caching),
          "application/json"};
}

}  // namespace cbc::edge
