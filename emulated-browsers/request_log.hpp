#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <vector>

#include "emulated-browsers/reply.hpp"
#include "support/output_file.hpp"

namespace cbc::browsers {

inline constexpr std::string_view requests_header =
    "start_us,browser,edge,interaction,phase,status,latency_us,queries,bytes,query_us,"
    "trips,remote_us,transfer_us,local_us,connection_wait_us\n";

struct RequestRecord {
  std::chrono::microseconds start;
  // How long after its planned time the request left.
  std::chrono::microseconds late;
  std::chrono::microseconds latency;
  int browser;
  std::string_view interaction;
  bool was_queued = false;  // In an open loop, no browser was free when it was due.
};

struct BrowseSummary {
  std::size_t requests = 0;
  std::size_t failures = 0;
  std::size_t queued = 0;
  std::string first_problem;
  double late_p99_ms = 0;
  double late_max_ms = 0;
};

// requests.csv: one row per request, in the order of their ends.
class RequestLog {
 public:
  RequestLog(const std::filesystem::path& path, int edge, std::chrono::microseconds warmup);

  void add(const RequestRecord& record, const Reply& reply);
  BrowseSummary finish();

 private:
  OutputFile file_;
  int edge_;
  std::chrono::microseconds warmup_;
  std::vector<float> late_ms_;
  BrowseSummary summary_;
};

std::string summary_json(const BrowseSummary& summary);

}  // namespace cbc::browsers
