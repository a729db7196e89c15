#pragma once

#include <fstream>

#include "cbc-core/edge/options.hpp"
#include "cbc-core/edge/statistics.hpp"
#include "cbc-core/net/http.hpp"
#include "cbc-core/net/listener.hpp"
#include "cbc-core/session/shared.hpp"

namespace cbc::edge {

// Shows an edge to its operator: the HTTP port, and the counters file. Throws SetupError.
class Monitor {
 public:
  Monitor(net::Loop& loop, const Options& options, session::Shared& shared,
          std::function<Statistics()> sample);

  void write_counters();

 private:
  void listen(const Options& options);
  void open_counters(const std::string& path);
  net::HttpResponse answer(const net::HttpRequest& request);

  net::Loop& loop_;
  session::Shared& shared_;
  std::function<Statistics()> sample_;
  std::optional<net::Listener> listener_;
  std::ofstream counters_;
  net::Timer next_row_;
};

}  // namespace cbc::edge
