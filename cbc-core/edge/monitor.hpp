#pragma once

#include <fstream>

#include "cbc-core/edge/configuration.hpp"
#include "cbc-core/net/http.hpp"
#include "cbc-core/net/listener.hpp"

namespace cbc::edge {

// A Monitor shows an edge to its operator: the HTTP port, and the counters' files. Throws SetupError.
class Monitor {
 public:
  Monitor(net::Loop& loop, const Configuration& configuration, const cache::TemplateRegistry& templates,
          std::function<Statistics()> sample, std::function<void()> purge);

  void write_counters();

 private:
  void listen(const Options& options);
  void open_counters(const std::string& path);
  void claim_template_counters() const;
  void write_template_counters(const Statistics& now) const;
  net::HttpResponse answer(const net::HttpRequest& request);

  net::Loop& loop_;
  const cache::TemplateRegistry& templates_;
  std::function<Statistics()> sample_;
  std::function<void()> purge_;
  std::optional<net::Listener> listener_;
  std::string template_counters_file_;
  std::ofstream counters_;
  std::vector<std::string> mode_columns_;
  net::Timer next_row_;
};

}  // namespace cbc::edge
