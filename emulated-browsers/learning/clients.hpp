#pragma once

#include "emulated-browsers/learning/log_line.hpp"
#include "emulated-browsers/learning/numbering.hpp"

namespace cbc::browsers::learning {

// Tells who sent each request. That takes all the logs, since one line does not show whether an address in a
// further field is the client's or a server's.
class Clients {
 public:
  struct Sender {
    std::size_t peer, forwarded, agent;
  };

  Sender note(const LogLine& line);

  // Call these after the last `note`. One address with one user agent is a client.
  void settle();
  std::size_t number_of(const Sender& sender) const;
  // A sentence if the addresses seem to be those of a proxy, and otherwise empty.
  std::string doubt() const;

 private:
  Numbering peers_, forwarded_, agents_;
  bool uses_forwarded_ = false;
};

}  // namespace cbc::browsers::learning
