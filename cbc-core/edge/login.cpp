#include "cbc-core/edge/login.hpp"

#include <spdlog/spdlog.h>

namespace cbc::edge {

using session::Fatal;

Login::~Login() {
  if (is_admitted_) --thread_.clients.admitted;
  if (is_admitted_) thread_.clients.servers.remove(cancel_key());
}

Login::Outcome Login::advance() {
  if (phase_ == Phase::greeting) greet();
  if (phase_ == Phase::cancelling) {
    // The client takes the close of its socket to mean that the server has acted.
    const bool standby_has_acted = !sockets_.standby || sockets_.standby->advance();
    return sockets_.origin->advance() && standby_has_acted ? Outcome::over : Outcome::pending;
  }
  if (phase_ == Phase::authenticating && authenticate()) {
    thread_.clients.servers.set(cancel_key(), servers_);
    if (!configuration_.mode.uses_standby) return Outcome::logged_in;
    sockets_.standby = dial_standby(SslMode::allow, startup_.bytes);
    phase_ = Phase::joining_standby;
  }
  if (phase_ == Phase::joining_standby && join_standby()) return Outcome::logged_in;
  const bool was_refused = sockets_.origin && sockets_.origin->channel().ended();
  return sockets_.client->ended() || was_refused ? Outcome::over : Outcome::pending;
}

void Login::greet() {
  using Kind = wire::Startup::Kind;
  net::SocketChannel& client = *sockets_.client;
  if (negotiations_ == 0 && !client.tls() && client.input.view().starts_with(wire::tls_handshake)) {
    if (!configuration_.client_tls)
      throw Fatal{{"08P01", "cbc-proxy offers no TLS", "Give the edge --tls-cert and --tls-key."}};
    client.start_tls(configuration_.client_tls->accept());
    began_with_tls_ = true;
  }
  auto packet = wire::next_startup(client.input.view());
  if (std::holds_alternative<wire::Incomplete>(packet)) return;
  // Only this shows that the handshake was meant for a database, and not for another service of this host.
  if (began_with_tls_ && !client.tls()->is_for_postgresql()) {
    throw Fatal{{"08P01", "a connection that begins with TLS must ask for \"postgresql\" by ALPN",
                 "Have the client do so, or connect with sslnegotiation=postgres."}};
  }
  if (std::holds_alternative<wire::Malformed>(packet)) throw Fatal{{"08P01", "invalid startup packet"}};
  startup_ = std::get<wire::Startup>(std::move(packet));
  client.input.consume(startup_.bytes.size());
  if (startup_.kind == Kind::other_version)
    throw Fatal{{"0A000", "unsupported frontend protocol: only 3 is served"}};
  if (startup_.kind == Kind::cancel) return cancel();
  if (startup_.kind == Kind::login) return admit();
  negotiate_encryption();
}

// Bytes behind the request would be taken as if they had been encrypted.
void Login::negotiate_encryption() {
  net::SocketChannel& client = *sockets_.client;
  if (++negotiations_ > 2 || (client.tls() && !began_with_tls_))
    throw Fatal{{"08P01", "encryption was negotiated already"}};
  const bool accepts =
      startup_.kind == wire::Startup::Kind::ssl && configuration_.client_tls && !client.tls();
  if (accepts && !client.input.empty()) throw Fatal{{"08P01", "received unencrypted data after SSL request"}};
  client.output.append(accepts ? "S" : "N");
  accepts ? client.start_tls(configuration_.client_tls->accept()) : greet();
}

void Login::admit() {
  const Options& options = configuration_.options;
  // libpq has no TLS on a Unix socket, whose bytes stay on this machine.
  if (options.require_tls && !sockets_.client->tls() && !sockets_.client->is_unix()) {
    throw Fatal{
        {"28000", "cbc-proxy accepts only TLS connections", "Connect with sslmode=require or stricter."}};
  }
  is_admitted_ = true;
  if (++thread_.clients.admitted > options.most_connections) {
    throw Fatal{
        {"53300",
         fmt::format("sorry, cbc-proxy has its limit of {} clients already", options.most_connections),
         "Use a connection pool, or raise the edge's --max-connections."}};
  }
  sockets_.origin = dial_origin(options.upstream_sslmode);
  phase_ = Phase::authenticating;
}

void Login::cancel() {
  const Options& options = configuration_.options;
  thread_.worker.database.shared_misses.cancel(startup_.cancel_key());
  // PostgreSQL takes a cancel request without TLS, which saves two round trips unless TLS is demanded.
  const SslMode mode =
      options.upstream_sslmode < SslMode::require ? SslMode::disable : options.upstream_sslmode;
  servers_ = thread_.clients.servers.find(std::string{startup_.cancel_key()}).value_or(servers_);
  sockets_.origin = dial_origin(mode);
  if (!servers_.standby_key.empty())
    sockets_.standby = dial_standby(SslMode::disable, startup_.bytes.substr(0, 8) + servers_.standby_key);
  phase_ = Phase::cancelling;
}

bool Login::authenticate() {
  using Binding = Authentication::Binding;
  Upstream& origin = *sockets_.origin;
  if (!origin.advance()) return false;
  if (!origin.failure().empty()) {
    spdlog::warn("{}", origin.failure());
    // With this code alone, libpq tries its next host and pg_isready says that there is no service.
    throw Fatal{
        {"57P03", origin.failure(), "Check that PostgreSQL runs there, and the edge's --upstream flags."}};
  }
  const net::Tls* const near = sockets_.client->tls();
  const Binding binding = !near ? Binding::client_is_plain
                          : near->own_certificate() == origin.channel().peer_certificate()
                              ? Binding::same_certificate
                              : Binding::other_certificate;
  if (!authentication_.advance(peer_on(*sockets_.client), peer_on(origin.channel()), binding)) return false;
  if (thread_.clients.tunnel) thread_.clients.tunnel->count_login(origin.is_relayed());
  return true;
}

// A password exchange cannot be relayed to two servers, so the standby must trust whom the origin admitted.
bool Login::join_standby() {
  Upstream& standby = *sockets_.standby;
  if (!standby.advance()) return false;
  std::string failure = standby.failure();
  wire::Buffer& input = standby.channel().input;
  while (failure.empty()) {
    const auto message = session::next_request(input, session::high_water);
    if (!message && !standby.channel().ended()) return false;
    if (!message) {
      failure = "it closed the connection";
      break;
    }
    const char type = message->type();
    if (type == wire::reply::error) failure = wire::error_field(message->body(), 'M');
    if (type == wire::reply::backend_key) {
      servers_.standby_key = message->body();
      thread_.clients.servers.set(cancel_key(), servers_);
    }
    if (type == wire::reply::authentication && !wire::is_admission(*message)) {
      failure = "it asks for a password; let its pg_hba.conf trust this edge";
    }
    input.consume(message->bytes.size());
    if (type == wire::reply::ready) return true;
  }
  spdlog::warn("a client reads from the origin, because the standby cannot be used: {}", failure);
  sockets_.standby.reset();
  return true;
}

std::unique_ptr<Upstream> Login::dial_origin(SslMode mode) const {
  Tunnel* const tunnel = thread_.clients.tunnel;
  return std::make_unique<Upstream>(
      thread_.loop, UpstreamAddress{servers_.upstream, mode, configuration_.upstream_tls}, startup_.bytes,
      owner_, tunnel ? tunnel->connect(thread_.loop, startup_.bytes, owner_.lock()) : nullptr);
}

std::unique_ptr<Upstream> Login::dial_standby(SslMode mode, std::string packet) const {
  return std::make_unique<Upstream>(thread_.loop,
                                    UpstreamAddress{*servers_.replica, mode, configuration_.upstream_tls},
                                    std::move(packet), owner_);
}

}  // namespace cbc::edge
