#include "cbc-core/link/secret.hpp"

#include <fmt/format.h>

#include "cbc-core/net/listener.hpp"
#include "support/error.hpp"
#include "support/text_file.hpp"

namespace cbc::link {

std::optional<net::TlsContext> protection(const Endpoint& endpoint, const std::string& secret_file) {
  constexpr std::size_t shortest_secret = 16;
  constexpr std::string_view remedy =
      "make one with `openssl rand -hex 32 > link.secret`, and give that file to --secret-file at both ends";
  if (secret_file.empty()) {
    if (net::is_local(endpoint)) return std::nullopt;
    throw SetupError{
        fmt::format("the link at {} leaves this machine and carries row values, so it needs a "
                    "secret; {}",
                    endpoint.text(), remedy)};
  }
  std::string secret = read_text_file(secret_file);
  std::erase_if(secret, [](unsigned char letter) { return std::isspace(letter); });
  if (secret.size() < shortest_secret) {
    throw SetupError{fmt::format("the secret in {} is shorter than {} characters; {}", secret_file,
                                 shortest_secret, remedy)};
  }
  return net::TlsContext::shared_secret(secret);
}

}  // namespace cbc::link
