#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cbc-core/cache/limits.hpp"
#include "cbc-core/cache/template_registry.hpp"
#include "cbc-core/clock.hpp"
#include "cbc-core/flags/flag.hpp"
#include "cbc-core/upstream/ssl_mode.hpp"
#include "support/endpoint.hpp"

namespace cbc::edge {

// The Options are what an edge's flags and file have said.
struct Options {
  void apply_time_scale(Duration& time) const { time = std::chrono::round<Duration>(time / time_scale); }

  std::vector<Endpoint> listen{{"127.0.0.1", 6432}};
  Endpoint upstream;
  std::optional<Endpoint> origin;
  std::optional<Endpoint> replica;
  std::string secret_file;
  std::string mode;
  std::size_t threads = 0;  // Zero is one for each core.

  cache::Limits memory{.bytes = 256'000'000};
  const cache::Policy* policy = &cache::policies().front();
  std::string disk_folder;
  cache::Limits disk{.bytes = 1'000'000'000};
  std::size_t largest_result = 1 << 20;
  cache::TemplateRules rules;
  bool defer_begin = true;
  Duration lease{};  // Zero leaves it to the mode.
  // A busy origin announces a commit late. Giving up sooner would pause hits just when they are needed most.
  Duration fence_wait = std::chrono::milliseconds{500};

  flags::ModeOptions of_modes;

  std::string tls_certificate;
  std::string tls_key;
  bool require_tls = false;
  SslMode upstream_sslmode = SslMode::prefer;
  std::string upstream_sslrootcert;

  std::size_t most_connections = 5000;
  bool checks_logins = true;
  std::size_t pool_size = 50;
  std::size_t most_backends = SIZE_MAX;
  Duration pool_timeout = std::chrono::seconds{30};
  std::size_t largest_message = 256 << 20;
  Duration login_timeout = std::chrono::seconds{60};
  Duration drain_timeout = std::chrono::seconds{30};

  std::optional<Endpoint> http = Endpoint{"127.0.0.1", 7401};
  bool http_is_default = true;
  std::string counters_file;
  std::string template_counters_file;
  std::string trace_file;
  bool reports_waits = false;
  double time_scale = 1;
  std::string log_level = "info";

  bool operator==(const Options&) const = default;
};

}  // namespace cbc::edge
