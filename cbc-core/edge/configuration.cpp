#include "cbc-core/edge/configuration.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "cbc-core/cache/digest.hpp"
#include "cbc-core/link/secret.hpp"
#include "support/named.hpp"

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

}  // namespace

Configuration::Configuration(Options given, std::span<const Mode> known)
    : options{std::move(given)},
      modes{known},
      mode{find_named(modes, "mode", options.mode)},
      running{&mode},
      upstream_tls{net::TlsContext::client(verification(options), options.upstream_sslrootcert)} {
  require(options.upstream.port != 0, "the edge", "--upstream HOST:PORT, where PostgreSQL listens");
  require(options.origin || !mode.needs_origin_service(), mode.title(),
          "--origin HOST:PORT, where `cbc-proxy origin` listens");
  require(options.replica || !mode.uses_standby, mode.title(),
          "--replica HOST:PORT, where the hot standby listens");
  for (const Mode& each : modes) {
    if (each.settle) each.settle(options, mode);
    if (&each != &mode && each.runs_beneath && each.runs_beneath(options)) running.push_back(&each);
  }
  if (options.lease == Duration{}) options.lease = mode.lease;
  // These bear on what is served, and on how stale it may be.
  for (Duration* const time : {&options.lease, &options.fence_wait, &options.rules.tolerance.time})
    options.apply_time_scale(*time);
  for (auto& [statement, ttl] : options.rules.ttls) options.apply_time_scale(ttl);
  for (cache::DeclaredRead& read : options.rules.declared.reads) {
    if (read.tti) options.apply_time_scale(*read.tti);
  }
  if (options.tls_certificate.empty() && options.tls_key.empty() && !options.require_tls) return;
  require(!options.tls_certificate.empty() && !options.tls_key.empty(), "TLS to clients",
          "both --tls-cert and --tls-key");
  client_tls = net::TlsContext::server(options.tls_certificate, options.tls_key);
}

bool Configuration::needs_origin_service() const {
  return std::any_of(running.begin(), running.end(), std::mem_fn(&Mode::needs_origin_service));
}

std::optional<net::TlsContext> Configuration::link_tls() const {
  return link::protection(*options.origin, options.secret_file);
}

std::optional<std::string> Configuration::secret_digest() const {
  std::error_code absent;
  if (!needs_origin_service() || !std::filesystem::is_regular_file(options.secret_file, absent))
    return std::nullopt;
  return cache::sha256(link::read_secret(options.secret_file));
}

void require(bool holds, std::string_view who, std::string_view what) {
  if (!holds) throw SetupError{fmt::format("{} needs {}", who, what)};
}

}  // namespace cbc::edge
