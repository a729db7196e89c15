#pragma once

#include "support/child_process.hpp"

namespace cbc {

// The PostgreSQL on this machine, from which private clusters are made. They belong to the user, or, as
// PostgreSQL refuses to run as root, to the account `postgres`. All failures are SetupErrors.
class PostgresInstall {
 public:
  PostgresInstall();

  // Turns to the programs of this major version, if Debian's folder or one on PATH has them. `scratch` is a
  // file that it may write.
  void prefer_version(unsigned major, const std::filesystem::path& scratch);

  // One of its programs, such as initdb.
  Launch tool(const std::string& name, std::vector<std::string> arguments) const;

  // A temporary folder must be within the owner's reach, and leave room for the name of a socket.
  void require_usable(const std::filesystem::path& folder) const;
  void give_away(const std::filesystem::path& path, mode_t mode) const;
  uid_t owner() const;

 private:
  std::filesystem::path programs_;
  std::optional<Account> account_;
};

// Whether a server with this log takes queries and, if it is a standby, follows its primary.
bool is_postgres_ready(std::string_view log);

}  // namespace cbc
