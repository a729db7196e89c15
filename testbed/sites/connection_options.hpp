#pragma once

#include <string>

#include "support/libpq.hpp"

namespace cbc::sites {

// How a statement is sent, in pgbench's words.
enum class Protocol {
  simple,    // As literal SQL.
  extended,  // With parameters, and parsed each time.
  prepared,
};

struct ConnectionOptions {
  std::string dsn;
  Protocol protocol = Protocol::prepared;
  bool is_across_wan = false;
};

// Throws DatabaseError. Keepalives end the wait for a server that has vanished.
inline pq::Connection open_connection(const std::string& dsn, decltype(&PQconnectdbParams) connect) {
  return pq::open({{"connect_timeout", "30"},
                   {"keepalives_idle", "30"},
                   {"keepalives_interval", "10"},
                   {"keepalives_count", "3"},
                   {"fallback_application_name", "cbc-site"},
                   {"dbname", dsn.c_str()},
                   {"client_encoding", "UTF8"}},
                  connect);
}

}  // namespace cbc::sites
