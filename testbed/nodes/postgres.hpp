#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "support/endpoint.hpp"
#include "support/postgres_install.hpp"
#include "support/system.hpp"
#include "testbed/nodes/process.hpp"

namespace cbc::lab {

using PostgresSettings = std::map<std::string, std::string>;

// How to connect to a private cluster. The password travels in the environment, out of sight of `ps`.
std::string connection_string(const Endpoint& server);
inline std::string password_variable(const std::string& password) { return "PGPASSWORD=" + password; }
// The same as PGHOST and its like, and as DATABASE_URL.
std::vector<std::string> client_environment(const Endpoint& server, const std::string& password);

// A cluster's files, removed with this object. End its server first.
class DataFolder {
 public:
  explicit DataFolder(std::filesystem::path path) : path_{std::move(path)} {}
  DataFolder(DataFolder&& other) noexcept : path_{std::exchange(other.path_, {})} {}
  ~DataFolder();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

// Makes a lab's private clusters.
class Postgres {
 public:
  explicit Postgres(Scratch& scratch, std::string password = random_hex(32));

  std::string version() const;
  const std::string& password() const { return password_; }

  DataFolder new_folder() const;
  DataFolder create_cluster() const;
  // One to copy from, made at the first call.
  const DataFolder& empty_cluster();
  // The original must have been shut down cleanly.
  DataFolder copy_cluster(const std::filesystem::path& original) const;
  // Over TCP the cluster then takes connections from these addresses alone.
  void admit_only(const DataFolder& data, const std::vector<std::string>& addresses) const;

  // With `primary_conninfo` among the settings, the cluster becomes a hot standby.
  // If `listen` is a socket's folder, it is created for the cluster's owner alone.
  Launch server(const DataFolder& data, const Endpoint& listen, const PostgresSettings& settings) const;
  // PgBouncer before a cluster, with `folder` for its files.
  Launch pooler(const DataFolder& folder, const Endpoint& listen, const Endpoint& server, int size) const;
  // One of PostgreSQL's programs, such as psql.
  Launch tool(const std::string& name, std::vector<std::string> arguments) const;

 private:
  Scratch& scratch_;
  PostgresInstall install_;
  std::string password_;
  std::optional<DataFolder> empty_cluster_;
};

}  // namespace cbc::lab
