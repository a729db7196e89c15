#pragma once

#include "testbed/nodes/sockets.hpp"
#include "testbed/runner/services.hpp"

namespace cbc::lab {

// PostgreSQL on the host's loopback, outside any testbed.
class LoneServer {
 public:
  LoneServer(Scratch& scratch, const Postgres& postgres, const DataFolder& data)
      : process_{scratch, launch_on(scratch, postgres, data)} {
    for (const auto began = Clock::now(); !is_postgres_ready(process_.output()); pause_briefly())
      check_still_starting(process_, "PostgreSQL", began);
  }

  const Endpoint& address() const { return port_.address(); }
  pid_t id() const { return process_.id(); }

  // After a clean shutdown, a copy can start as the primary or as its standby.
  void shut_down() {
    process_.signal(SIGINT);
    process_.finish();
  }

 private:
  Launch launch_on(Scratch& scratch, const Postgres& postgres, const DataFolder& data) const {
    // Old WAL is removed rather than kept for reuse, or every run would copy it.
    Launch launch =
        postgres.server(data, address(), {{"fsync", "off"}, {"wal_recycle", "off"}, {"max_wal_size", "4GB"}});
    launch.log = scratch.new_path("log");
    return launch;
  }

  ReservedPort port_;
  Process process_;
};

}  // namespace cbc::lab
