#include "cbc-core/edge/context.hpp"

#include <fmt/format.h>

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

void require(bool given, std::string_view who, std::string_view flag) {
  if (!given) throw SetupError{fmt::format("{} needs {}", who, flag)};
}

void check_on_demand(const Options& options, const Mode& mode) {
  const demand::Options& own = options.on_demand;
  require(mode.is_on_demand || own == demand::Options{},
          "a TTL, --local-invalidation, --caching, --memcached or a setting of load or rescue",
          "--mode on-demand");
  require(own.low_load < own.high_load, "--low-load", "to be below --high-load");
  require(!own.uses_registry() || !options.secret_file.empty(), "rescue",
          "--secret-file here and at the origin service, so that no stranger can join");
  require(!mode.is_on_demand || options.disk_folder.empty(), "--disk", "another mode than on-demand");
}

void check_pages(const Options& options) {
  require(options.pages.site.port != 0, "the page cache",
          "--site HOST:PORT, where the web application listens");
  require(!options.pages.replica_database.empty(), "the page cache",
          "--replica-db \"host=... port=... dbname=... user=...\", the standby as the application's role");
}

}  // namespace

Configuration::Configuration(Options given)
    : options{std::move(given)},
      mode{find_mode(options.mode)},
      upstream_tls{net::TlsContext::client(verification(options), options.upstream_sslrootcert)} {
  require(options.upstream.port != 0, "the edge", "--upstream HOST:PORT, where PostgreSQL listens");
  const std::string this_mode = mode.caches_pages ? "the page cache" : "the mode " + options.mode;
  require(options.origin || !(mode.uses_origin_service || mode.uses_relay), this_mode,
          "--origin HOST:PORT, where `cbc-proxy origin` listens");
  require(options.replica || !mode.uses_standby, this_mode,
          "--replica HOST:PORT, where the hot standby listens");
  require(!options.replica || mode.uses_standby, "--replica", "--mode replica");
  require(options.aware.local_database.empty() || mode.uses_local_database, "--local-db",
          "--mode content-aware");
  require(!options.dedup || mode.uses_origin_service || mode.uses_relay, "--dedup",
          "--mode content-blind or content-aware; without a cache, use --mode dedup");
  require(uses_relay() || options.dedup_terms == dedup::Terms{},
          "--chunking, --compression, --dedup-memory or a size of Rabin chunks", "--mode dedup, or --dedup");
  require(options.dedup_terms.are_valid(), "--rabin-minimum", "to be below --rabin-average");
  const bool is_blind = mode.name == modes().front().name;
  require(is_blind || options.rules.is_strict(), "a tti or max-upds", "--mode content-blind");
  require(is_blind || options.trace_file.empty(), "--trace", "--mode content-blind");
  check_on_demand(options, mode);
  if (mode.caches_pages) check_pages(options);
  require(options.aware.low_watermark < options.aware.high_watermark, "--low-watermark",
          "to be below --high-watermark");
  if (options.tls_certificate.empty() && options.tls_key.empty() && !options.require_tls) return;
  require(!options.tls_certificate.empty() && !options.tls_key.empty(), "TLS to clients",
          "both --tls-cert and --tls-key");
  client_tls = net::TlsContext::server(options.tls_certificate, options.tls_key);
}

dedup::Terms Configuration::relay_terms() const {
  dedup::Terms terms = options.dedup_terms;
  if (terms.store_bytes == 0) terms.store_bytes = options.memory.bytes;
  return terms;
}

}  // namespace cbc::edge
