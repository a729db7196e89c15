#pragma once

#include <map>
#include <set>
#include <string>

#include "support/endpoint.hpp"

namespace cbc::lab {

// Carries a link between two machines, each IP packet in a UDP datagram. Each machine shapes what it
// receives.
struct Tunnel {
  Endpoint here;
  Endpoint there;
};

// The part of a topology that one machine holds. By default, all of it.
struct Portion {
  std::set<std::string> elsewhere;        // the nodes of other machines
  std::map<std::string, Tunnel> tunnels;  // by link, for those with one end here

  bool holds(const std::string& node) const { return !elsewhere.contains(node); }
};

}  // namespace cbc::lab
