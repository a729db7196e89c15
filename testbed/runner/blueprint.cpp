#include "testbed/runner/blueprint.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>

#include "testbed/clients/probe.hpp"
#include "testbed/nodes/postgres.hpp"
#include "testbed/runner/nodes.hpp"

namespace cbc::lab {
namespace {

constexpr std::uint64_t memory_if_unlimited = 4ULL << 30;
constexpr std::uint16_t standard_postgres_port = 5432;
constexpr int spare_connections = 20;
constexpr int least_wal_senders = 26;

}  // namespace

Blueprint::Server Blueprint::add(Service service) {
  const Service& added = deployment_.services.emplace_back(std::move(service));
  return {added.node, added.listen, added.stage};
}

// On one node, the edge may have a service of the same name.
Service Blueprint::at_origin(const std::string& name, Endpoint listen, Service::What what, int stage) const {
  return {origin_node(settings_), settings_.one_node ? "origin-" + name : name, std::move(listen),
          std::move(what), stage};
}

Endpoint Blueprint::address_from(const std::string& node, const Server& server) {
  for (Service& service : deployment_.services) {
    auto* const database = std::get_if<Database>(&service.what);
    if (database && service.listen == server.address && !service.listen.is_unix())
      database->clients.insert(addresses_.source_address(node));
  }
  return node == server.node ? server.address : addresses_.route(node, server.node, server.address);
}

Blueprint::Words Blueprint::with_threads(Words command) const {
  if (settings_.threads > 0) command.insert(command.end(), {"--threads", std::to_string(settings_.threads)});
  return command;
}

Database Blueprint::database_on(const std::string& node, DatabaseSettings own_settings) const {
  const std::uint64_t memory_kib =
      limits_of(settings_, node).memory_bytes.value_or(memory_if_unlimited) >> 10;
  const int sites = settings_.edges + (settings_.origin_browsers > 0 ? 1 : 0);
  const int pgbench_clients =
      settings_.own.pgbench.empty() ? 0 : settings_.browsers + settings_.origin_browsers;
  const int connections = std::max(sites * settings_.pool, pgbench_clients) +
                          settings_.edges * connections_of_a_probe + spare_connections;
  // A standby must allow at least as many connections and senders as its primary.
  own_settings.insert({
      {"max_connections", std::to_string(std::max(100, connections))},
      {"max_wal_senders", std::to_string(std::max(least_wal_senders, settings_.edges + 10))},
      // The manual's advice for a node of this size.
      {"shared_buffers", fmt::format("{}kB", memory_kib / 4)},
      {"effective_cache_size", fmt::format("{}kB", memory_kib / 2)},
      // A crashed backend ends the server, so that the run is marked instead of recovering unnoticed.
      {"restart_after_crash", "off"},
      // All nodes share the host's disk, so one node's flush would stall the others.
      {"fsync", "off"},
      // Both spend CPU time to save waiting, which is a loss on a node that is short of it.
      {"jit", "off"},
      {"max_parallel_workers_per_gather", "0"},
  });
  return {std::move(own_settings)};
}

Blueprint::Server Blueprint::add_origin_database(const DatabaseSettings& own_settings) {
  const std::string node = origin_node(settings_);
  assert(deployment_.services.empty());
  Database database = database_on(node, own_settings);
  database.clients.insert(addresses_.source_address(node));
  return add(at_origin("postgres", addresses_.open_address(node), database, 0));
}

Blueprint::Server Blueprint::add_standby(int edge, const Server& primary, DatabaseSettings own_settings) {
  const std::string node = edge_node(edge);
  own_settings["primary_conninfo"] = connection_string(address_from(node, primary));
  // The proxy has no password to give the standby, so it uses a socket that only they can reach.
  return add({node,
              "postgres",
              {folder_ / node, standard_postgres_port},
              database_on(node, std::move(own_settings)),
              primary.stage + 1});
}

// It needs nothing else, so it is in the first stage, and ready before any proxy.
Blueprint::Server Blueprint::add_empty_database(int edge) {
  const std::string node = edge_node(edge);
  return add({node,
              "postgres",
              {folder_ / node, standard_postgres_port},
              Database{database_on(node, {}).settings, true},
              0});
}

Blueprint::Server Blueprint::add_origin_service(const Server& database, const Words& flags) {
  const Endpoint listen = addresses_.open_address(database.node);
  Program program{{"cbc-proxy", "origin", "--db", connection_string(database.address), "--listen",
                   listen.text(), "--secret-file", folder_ / secret_file_name}};
  program.command.insert(program.command.end(), flags.begin(), flags.end());
  return add(at_origin("proxy", listen, program, database.stage + 1));
}

Blueprint::Server Blueprint::add_memcached(const std::string& node) {
  const Endpoint listen = node == store_node ? addresses_.open_address(node) : addresses_.local_address(node);
  return add({node, "memcached", listen, Memcached{settings_.cache_bytes}, 0});
}

Blueprint::Server Blueprint::add_edge_proxy(int edge, const std::map<std::string, Server>& servers,
                                            const Words& flags, const std::string& sign_of_work) {
  return add_proxy(edge, {"cbc-proxy", "edge", "--listen"}, servers, flags, sign_of_work);
}

Blueprint::Server Blueprint::add_page_cache(int edge, const std::map<std::string, Server>& servers,
                                            Words flags) {
  const Endpoint front = deployment_.page_caches[edge] = addresses_.open_address(edge_node(edge));
  flags.insert(flags.end(), {"--listen", front.text(), "--site", site_address(edge).text()});
  return add_proxy(edge, {"cbc-proxy", "pages", "--sql-listen"}, servers, flags, "replica_reads");
}

Endpoint Blueprint::site_address(int edge) {
  if (!site_addresses_.contains(edge)) site_addresses_[edge] = addresses_.open_address(site_node(edge));
  return site_addresses_[edge];
}

Endpoint Blueprint::entrance(int edge) {
  if (entrances_.contains(edge)) return entrances_[edge];
  const auto cache = deployment_.page_caches.find(edge);
  const Endpoint first = cache == deployment_.page_caches.end() ? site_address(edge) : cache->second;
  return entrances_[edge] = address_from(client_node_of(settings_, edge), {site_node(edge), first, 0});
}

Endpoint Blueprint::status_page(int edge) {
  auto& pages = deployment_.status_pages;
  if (!pages.contains(edge)) pages[edge] = addresses_.local_address(edge_node(edge));
  return pages[edge];
}

Blueprint::Server Blueprint::add_proxy(int edge, Words command, const std::map<std::string, Server>& servers,
                                       const Words& flags, const std::string& sign_of_work) {
  const std::string node = edge_node(edge);
  const Endpoint listen = addresses_.local_address(node);
  const std::filesystem::path counters = folder_ / (node + "-counters.csv");
  deployment_.counter_files[edge] = {counters, edge <= settings_.edges_with_browsers() ? sign_of_work : ""};
  command.insert(command.end(),
                 {listen.text(), "--secret-file", folder_ / secret_file_name, "--counters", counters});
  const bool has_status_page = settings_.is_standing || deployment_.status_pages.contains(edge);
  command.insert(command.end(), {"--upstream-sslmode", "disable", "--uncounted-table", probe_table, "--http",
                                 has_status_page ? status_page(edge).text() : "off"});
  // Only our own sites read the reports. On one node, the origin is no trip away.
  if (!settings_.is_own() && !settings_.one_node) command.emplace_back("--report-waits");
  // Our own sites have pools, which every architecture must get whole.
  if (!settings_.is_own() && command[1] == "edge") command.emplace_back("--edge-logins=false");
  if (settings_.time_scale != 1) command.push_back(fmt::format("--time-scale={}", settings_.time_scale));
  command.insert(command.end(), flags.begin(), flags.end());
  int stage = 0;
  for (const auto& [flag, server] : servers) {
    command.insert(command.end(), {flag, address_from(node, server).text()});
    stage = std::max(stage, server.stage + 1);
  }
  return add({node, "proxy", listen, Program{with_threads(command)}, stage});
}

void Blueprint::add_site(int edge, const Server& database, const Words& flags) {
  const std::string node = site_node(edge);
  Server nearest{node, address_from(node, database), database.stage};
  // A user's site has no page for the probes, and past the page cache they would measure something else.
  const bool takes_probes =
      edge != no_edge && !(settings_.is_own() && deployment_.page_caches.contains(edge));
  if (takes_probes) deployment_.data_paths[edge] = nearest.address;
  const int sessions = std::max(settings_.pool, settings_.own.pgbench.empty() ? 0 : settings_.browsers);
  if (settings_.pgbouncer)
    nearest = add({node, "pgbouncer", addresses_.local_address(node), Pooler{nearest.address, sessions},
                   nearest.stage + 1});
  deployment_.databases[edge] = nearest.address;
  if (settings_.own.has_client()) deployment_.sites[edge] = nearest.address;
  if (settings_.is_own() && settings_.own.site_command.empty()) return;
  const Endpoint listen = site_address(edge);
  Words command{"cbc-lab",    "site",
                "--workload", settings_.workload,
                "--db",       connection_string(nearest.address),
                "--listen",   listen.text(),
                "--pool",     std::to_string(settings_.pool)};
  if (!settings_.site_variant.empty()) command.insert(command.end(), {"--variant", settings_.site_variant});
  if (!settings_.protocol.empty()) command.insert(command.end(), {"--protocol", settings_.protocol});
  if (edge != no_edge && database.node != node) command.emplace_back("--across-wan");
  command.insert(command.end(), flags.begin(), flags.end());
  const auto what = settings_.is_own() ? Service::What{OwnSite{settings_.own.site_command, nearest.address}}
                                       : Program{with_threads(command)};
  add({node, "site", listen, what, nearest.stage + 1});
  if (edge > settings_.edges_with_browsers()) return deployment_.spare_sites.push_back(entrance(edge));
  deployment_.sites[edge] = entrance(edge);
}

void Blueprint::add_origin_site() {
  const Service& database = deployment_.origin_database();
  add_site(no_edge, {database.node, database.listen, database.stage});
}

std::filesystem::path Blueprint::add_input(const std::string& name, std::string text) {
  return deployment_.inputs.insert_or_assign(folder_ / name, std::move(text)).first->first;
}

std::filesystem::path Blueprint::add_trace(int edge) {
  return deployment_.traces[edge] = folder_ / (edge_node(edge) + ".trace");
}

std::filesystem::path Blueprint::add_template_counters(int edge) {
  return deployment_.template_counters[edge] = folder_ / (edge_node(edge) + "-templates.csv");
}

}  // namespace cbc::lab
