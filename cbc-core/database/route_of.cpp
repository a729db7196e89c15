#include "cbc-core/database/route_of.hpp"

#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

namespace cbc {
namespace {

std::string setting_of(PGconn* connection, std::string_view keyword) {
  const std::unique_ptr<PQconninfoOption, void (*)(PQconninfoOption*)> all{PQconninfo(connection),
                                                                           PQconninfoFree};
  for (const PQconninfoOption* option = all.get(); option && option->keyword; ++option) {
    if (option->keyword == keyword && option->val) return option->val;
  }
  return "";
}

std::string default_authorities() {
  const char* home = std::getenv("HOME");
  if (const passwd* const user = home && *home ? nullptr : ::getpwuid(::geteuid())) home = user->pw_dir;
  return std::string{home ? home : ""} + "/.postgresql/root.crt";
}

// libpq verifies the chain in every mode once it has a file of authorities.
net::TlsContext tls_of(PGconn* connection, SslMode mode) {
  using Verify = net::TlsContext::Verify;
  std::string file = setting_of(connection, "sslrootcert");
  if (file == "system") return net::TlsContext::client(Verify::chain_and_name, "");
  if (file.empty()) file = default_authorities();
  std::error_code absent;
  const bool verifies = mode >= SslMode::verify_ca || std::filesystem::exists(file, absent);
  return net::TlsContext::client(mode == SslMode::verify_full ? Verify::chain_and_name
                                 : verifies                   ? Verify::chain
                                                              : Verify::nothing,
                                 file);
}

}  // namespace

Route route_of(const Database& database) {
  PGconn* const connection = database.handle();
  const std::string name = PQhost(connection);
  const std::string address = PQhostaddr(connection);
  const auto port = static_cast<std::uint16_t>(std::strtoul(PQport(connection), nullptr, 10));
  const Endpoint server{address.empty() ? name : address, port == 0 ? std::uint16_t{5432} : port};
  const auto* const named =
      std::find(ssl_mode_names.begin(), ssl_mode_names.end(), setting_of(connection, "sslmode"));
  // A later libpq may have modes of its own, and is then taken at its strictest.
  SslMode mode = std::min(static_cast<SslMode>(named - ssl_mode_names.begin()), SslMode::verify_full);
  if (server.is_unix()) mode = SslMode::disable;
  return {server, mode,
          mode == SslMode::disable ? net::TlsContext::client(net::TlsContext::Verify::nothing, "")
                                   : tls_of(connection, mode),
          name};
}

}  // namespace cbc
