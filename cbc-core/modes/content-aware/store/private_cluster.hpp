#pragma once

#include "cbc-core/modes/content-aware/store/index.hpp"
#include "support/file_descriptor.hpp"
#include "support/postgres_install.hpp"

namespace cbc::aware {

// A PrivateCluster is a PostgreSQL for an edge that was given none. It listens only on a socket in a
// temporary folder that is closed to other users, and goes with this object. The folder of an edge that was
// killed goes when the next one starts. Failures are SetupErrors.
class PrivateCluster {
 public:
  PrivateCluster(std::size_t store_size, std::size_t readers);
  PrivateCluster(const PrivateCluster&) = delete;
  ~PrivateCluster();

  // Makes a new cluster with the origin's encoding and, if this machine has them, its version and locale.
  // Returns how to connect. The calling thread must call stop() before it ends.
  std::string start(const OriginTraits& origin, const std::atomic<bool>& stopping);
  void stop() { server_.reset(); }

 private:
  void initialise(const OriginTraits& origin, bool with_locale);
  Launch logged(Launch launch) const;

  PostgresInstall install_;
  std::size_t store_size_;
  std::size_t readers_;
  std::filesystem::path folder_;
  FileDescriptor lock_;
  std::optional<ChildProcess> server_;
};

}  // namespace cbc::aware
