#include "emulated-browsers/learning/clients.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "emulated-browsers/learning/address.hpp"

namespace cbc::browsers::learning {
namespace {

constexpr std::size_t no_address = -1;
constexpr std::size_t most_proxies = 8, most_agents_of_an_address = 4;

bool are_private(const Numbering& addresses) {
  return std::all_of(addresses.texts.begin(), addresses.texts.end(), is_private);
}

}  // namespace

Clients::Sender Clients::note(const LogLine& line) {
  return {peers_(line.peer), line.forwarded.empty() ? no_address : forwarded_(line.forwarded),
          agents_(line.agent)};
}

void Clients::settle() {
  const std::size_t count = forwarded_.texts.size();
  const bool are_servers = count < peers_.texts.size() && (count == 1 || are_private(forwarded_));
  uses_forwarded_ = count > 0 && !are_servers;
}

std::size_t Clients::number_of(const Sender& sender) const {
  const bool is_forwarded = uses_forwarded_ && sender.forwarded != no_address;
  const std::size_t address = is_forwarded ? peers_.texts.size() + sender.forwarded : sender.peer;
  return address * agents_.texts.size() + sender.agent;
}

std::string Clients::doubt() const {
  const Numbering& addresses = uses_forwarded_ ? forwarded_ : peers_;
  const std::size_t count = addresses.texts.size();
  const bool are_shared = count <= most_proxies && are_private(addresses) &&
                          agents_.texts.size() > most_agents_of_an_address * count;
  if (count != 1 && !are_shared) return "";
  return fmt::format(
      "Warning: all pages came from {:.200}. If that is a load balancer or proxy, sessions cannot be told "
      "apart, and "
      "the graph's steps and think times are wrong; add X-Forwarded-For to the end of the log's format.",
      fmt::format("{}", fmt::join(addresses.texts, " or ")));
}

}  // namespace cbc::browsers::learning
