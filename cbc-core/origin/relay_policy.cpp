#include "cbc-core/origin/relay_policy.hpp"

#include <fmt/format.h>

#include "cbc-core/net/listener.hpp"
#include "cbc-core/upstream/upstream.hpp"
#include "support/error.hpp"

namespace cbc::origin {
namespace {

bool is_loopback_port(const Endpoint& endpoint) { return net::is_local(endpoint) && !endpoint.is_unix(); }

}  // namespace

// A relayed login has the rights that pg_hba.conf gives the service's address, so a service that was started
// for invalidations opens no such door to other hosts unasked.
RelayPolicy relay_policy(const Options& options, const BlockingConnection& database) {
  if (options.relaying == Relaying::off) return "it was started with --relay off";
  const bool is_automatic = options.relaying == Relaying::automatic;
  if (is_automatic && options.changes != Changes::none && !net::is_local(options.listen))
    return "it was started without --relay passwords, which edges on other hosts need";
  try {
    dedup::Destination destination{address_of(database)};
    // Whoever reaches a service on loopback could just as well connect to a database on loopback.
    const bool lends_nothing = is_loopback_port(options.listen) && is_loopback_port(destination.route.server);
    destination.admits_all = options.relaying == Relaying::all || (is_automatic && lends_nothing);
    destination.database = PQdb(database.handle());
    return destination;
  } catch (const SetupError& error) {
    return fmt::format("it cannot set up TLS to the database: {}", error.what());
  }
}

std::optional<std::string> objection(const RelayPolicy& policy, SslMode wanted) {
  if (const auto* const reason = std::get_if<std::string>(&policy)) return *reason;
  const UpstreamAddress& route = std::get<dedup::Destination>(policy).route;
  if (wanted < SslMode::require || wanted <= route.mode || net::is_local(route.server)) return std::nullopt;
  return "the sslmode in its --db is weaker than this edge's --upstream-sslmode";
}

}  // namespace cbc::origin
