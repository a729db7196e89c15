#include "cbc-core/edge/configuration.hpp"

#include <fmt/format.h>

#include <cmath>
#include <filesystem>

#include "cbc-core/cache/digest.hpp"
#include "cbc-core/link/secret.hpp"
#include "support/error.hpp"

namespace cbc::edge {
namespace {

// As in libpq, `require` verifies the chain if it has been given authorities.
net::TlsContext::Verify verification(const Options& options) {
  using Verify = net::TlsContext::Verify;
  if (options.upstream_sslmode == SslMode::verify_full) return Verify::chain_and_name;
  const bool has_authorities = !options.upstream_sslrootcert.empty();
  if (options.upstream_sslmode == SslMode::verify_ca && !has_authorities) {
    throw SetupError{
        "verify-ca would accept any public certificate; give --upstream-sslrootcert, or use verify-full"};
  }
  return options.upstream_sslmode >= SslMode::require && has_authorities ? Verify::chain : Verify::nothing;
}

// The times that bear on what is served, and on how stale it may be.
void apply_time_scale(Options& options) {
  const double scale = options.time_scale;
  const auto divide = [scale](Duration& time) { time = std::chrono::round<Duration>(time / scale); };
  for (Duration* const time :
       {&options.lease, &options.fence_wait, &options.rules.tolerance.time, &options.aware.suspension,
        &options.on_demand.calm_time, &options.pages.shortest_cycle, &options.pages.longest_life,
        &options.pages.site_timeout})
    divide(*time);
  for (cache::DeclaredRead& read : options.rules.declared.reads) {
    if (read.tti) divide(*read.tti);
  }
  std::uint64_t& ttl = options.on_demand.terms.ttl_microseconds;
  ttl = std::llround(static_cast<double>(ttl) / scale);
}

}  // namespace

Configuration::Configuration(Options given)
    : options{std::move(given)},
      mode{find_mode(options.mode)},
      upstream_tls{net::TlsContext::client(verification(options), options.upstream_sslrootcert)} {
  require(options.upstream.port != 0, "the edge", "--upstream HOST:PORT, where PostgreSQL listens");
  require(options.origin || !(mode.uses_origin_service() || mode.uses_relay), mode.title(),
          "--origin HOST:PORT, where `cbc-proxy origin` listens");
  require(options.replica || !mode.uses_standby, mode.title(),
          "--replica HOST:PORT, where the hot standby listens");
  require(!options.replica || mode.uses_standby, "--replica", "--mode replica");
  for (const Mode& each : modes()) {
    if (each.check) each.check(*this, &each == &mode);
  }
  // Only now, since the modes tell by the defaults what was given.
  if (options.lease == Duration{}) options.lease = mode.lease;
  apply_time_scale(options);
  if (options.tls_certificate.empty() && options.tls_key.empty() && !options.require_tls) return;
  require(!options.tls_certificate.empty() && !options.tls_key.empty(), "TLS to clients",
          "both --tls-cert and --tls-key");
  client_tls = net::TlsContext::server(options.tls_certificate, options.tls_key);
}

std::optional<net::TlsContext> Configuration::link_tls() const {
  return link::protection(*options.origin, options.secret_file);
}

std::optional<std::string> Configuration::secret_digest() const {
  std::error_code absent;
  if (!(mode.uses_origin_service() || uses_relay()) ||
      !std::filesystem::is_regular_file(options.secret_file, absent))
    return std::nullopt;
  return cache::sha256(link::read_secret(options.secret_file));
}

void require(bool holds, std::string_view who, std::string_view what) {
  if (!holds) throw SetupError{fmt::format("{} needs {}", who, what)};
}

}  // namespace cbc::edge
