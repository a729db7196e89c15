#pragma once

#include <string>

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

}  // namespace cbc::sites
