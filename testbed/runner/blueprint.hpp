#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "testbed/network/addresses.hpp"
#include "testbed/runner/deployment.hpp"
#include "testbed/runner/settings.hpp"

namespace cbc::lab {

// The parts from which architectures are put together. All get the same ones, which keeps them comparable.
// Each call adds a service that starts after what it connects to, and returns where to find it.
class Blueprint {
 public:
  struct Server {
    std::string node;
    Endpoint address;
    int stage;
  };
  using Words = std::vector<std::string>;
  using DatabaseSettings = std::map<std::string, std::string>;

  // `folder` exists on every node, and holds the file `secret_file_name`.
  Blueprint(const Settings& settings, Addresses& addresses, std::filesystem::path folder)
      : settings_{settings}, addresses_{addresses}, folder_{std::move(folder)} {}

  const Settings& settings() const { return settings_; }
  const Deployment& deployment() const { return deployment_; }

  // Before any other.
  Server add_origin_database(const DatabaseSettings& own_settings);
  Server add_standby(int edge, const Server& primary, DatabaseSettings own_settings);
  Server add_empty_database(int edge);
  Server add_origin_service(const Server& database, const Words& flags = {});
  // Each flag in `servers` is given the address of its server. `sign_of_work`: see CounterFile.
  Server add_edge_proxy(int edge, const std::map<std::string, Server>& servers, const Words& flags,
                        const std::string& sign_of_work);
  // The same, for one that also stands between the browsers and the site. It returns the port for queries.
  Server add_page_cache(int edge, const std::map<std::string, Server>& servers, Words flags);
  Server add_memcached(const std::string& node);
  // With its pooler, if there is to be one. A client of the user's stands in a site's place.
  void add_site(int edge, const Server& database, const Words& flags = {});
  // For the origin's own browsers, on their node.
  void add_origin_site();

  // Where the edge's browsers go. It may be asked before the site is added.
  Endpoint entrance(int edge);
  // The HTTP port of the edge's proxy, which has one only if this is asked before it is added.
  Endpoint status_page(int edge);

  // Each returns the file's path on the nodes.
  std::filesystem::path add_input(const std::string& name, std::string text);
  std::filesystem::path add_trace(int edge);
  std::filesystem::path add_template_counters(int edge);

  static constexpr const char* secret_file_name = "secret";

 private:
  // `command` ends with the flag for the port of the site's queries.
  Server add_proxy(int edge, Words command, const std::map<std::string, Server>& servers, const Words& flags,
                   const std::string& sign_of_work);
  Endpoint site_address(int edge);
  // A database then admits that node.
  Endpoint address_from(const std::string& node, const Server& server);
  Database database_on(const std::string& node, DatabaseSettings own_settings) const;
  Words with_threads(Words command) const;
  Server add(Service service);
  Service at_origin(const std::string& name, Endpoint listen, Service::What what, int stage) const;

  const Settings& settings_;
  Addresses& addresses_;
  std::filesystem::path folder_;
  Deployment deployment_;
  std::map<int, Endpoint> site_addresses_;
  std::map<int, Endpoint> entrances_;
};

}  // namespace cbc::lab
