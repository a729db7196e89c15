#include "cbc-core/link/secret.hpp"

#include <fmt/format.h>

#include "cbc-core/net/listener.hpp"
#include "support/error.hpp"
#include "support/text_file.hpp"

namespace cbc::link {
namespace {

constexpr std::string_view remedy =
    "make one with `openssl rand -hex 32 > link.secret`, and give that file to --secret-file at both ends";

}  // namespace

std::string read_secret(const std::string& file) {
  constexpr std::size_t shortest_secret = 16;
  if (file.empty()) return "";
  std::string secret = read_text_file(file);
  std::erase_if(secret, [](unsigned char letter) { return std::isspace(letter); });
  if (secret.size() < shortest_secret) {
    throw SetupError{
        fmt::format("the secret in {} is shorter than {} characters; {}", file, shortest_secret, remedy)};
  }
  return secret;
}

std::optional<net::TlsContext> protection(const Endpoint& endpoint, const std::string& secret_file) {
  if (!secret_file.empty()) return net::TlsContext::shared_secret(read_secret(secret_file));
  if (net::is_local(endpoint)) return std::nullopt;
  throw SetupError{
      fmt::format("the link at {} leaves this machine and carries row values, so it needs a secret; {}",
                  endpoint.text(), remedy)};
}

}  // namespace cbc::link
