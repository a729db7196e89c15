#include "emulated-browsers/request_log.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbc::browsers {
namespace {

// A stored page still bears what its first request waited for.
std::string breakdown_cells(const Reply& reply) {
  if (!reply.breakdown) return ",,,,";
  return (reply.is_from_page_cache ? Breakdown{} : *reply.breakdown).text();
}

}  // namespace

RequestLog::RequestLog(const std::filesystem::path& path, int edge, std::chrono::microseconds warmup)
    : file_{path}, edge_{edge}, warmup_{warmup} {
  file_.write(requests_header);
  file_.flush();
}

void RequestLog::add(const RequestRecord& record, const Reply& reply) {
  // A site of a user's own does not tell.
  const bool is_unknown = !reply.queries && reply.problem.empty();
  const std::string queries = is_unknown ? "" : std::to_string(reply.queries.value_or(0));
  file_.write(fmt::format("{},{},{},{},{},{},{},{},{},{},{}\n", record.start.count(), record.browser, edge_,
                          record.interaction, record.start < warmup_ ? "warmup" : "measure", reply.status,
                          record.latency.count(), queries, reply.page.size(), reply.query_microseconds,
                          breakdown_cells(reply)));
  late_ms_.push_back(std::chrono::duration<float, std::milli>{record.late}.count());
  summary_.queued += record.was_queued;
  if (!reply.problem.empty() && summary_.failures++ == 0) {
    summary_.first_problem = fmt::format("{}: {}", record.interaction, reply.problem);
  }
}

BrowseSummary RequestLog::finish() {
  file_.flush();
  summary_.requests = late_ms_.size();
  if (!late_ms_.empty()) {
    std::sort(late_ms_.begin(), late_ms_.end());
    summary_.late_p99_ms = late_ms_[(late_ms_.size() * 99 - 1) / 100];
    summary_.late_max_ms = late_ms_.back();
  }
  return summary_;
}

std::string summary_json(const BrowseSummary& summary) {
  return fmt::format("{{\"format\":1,\"requests\":{},\"late_p99_ms\":{:.3f},\"late_max_ms\":{:.3f}{}}}\n",
                     summary.requests, summary.late_p99_ms, summary.late_max_ms,
                     summary.queued > 0 ? fmt::format(",\"queued\":{}", summary.queued) : "");
}

}  // namespace cbc::browsers
