#include "cbc-core/edge/login.hpp"

#include <spdlog/spdlog.h>

namespace cbc::edge {

using session::Fatal;

Login::~Login() {
  if (is_logged_in_) thread_.clients.sessions.add(startup_, path_ <= sql::LoginPath::first, -1);
  if (is_admitted_) --thread_.clients.admitted;
  if (is_admitted_) thread_.clients.servers.remove(cancel_key());
}

Login::Outcome Login::advance() {
  if (phase_ == Phase::greeting) greet();
  if (phase_ == Phase::cancelling) {
    if (!sockets_.origin) return Outcome::over;
    // The client takes the close of its socket to mean that the server has acted.
    const bool standby_has_acted = !sockets_.standby || sockets_.standby->advance();
    return sockets_.origin->advance() && standby_has_acted ? Outcome::over : Outcome::pending;
  }
  if (phase_ == Phase::at_edge && log_in_at_edge()) return count_login();
  if (phase_ == Phase::authenticating && authenticate()) {
    thread_.clients.servers.set(cancel_key(), servers_);
    if (!configuration_.mode.uses_standby) return count_login();
    sockets_.standby = dial_standby(SslMode::allow, startup_.bytes);
    phase_ = Phase::joining_standby;
  }
  if (phase_ == Phase::joining_standby && join_standby()) return count_login();
  const bool was_refused = sockets_.origin && sockets_.origin->channel().ended();
  return sockets_.client->ended() || was_refused ? Outcome::over : Outcome::pending;
}

Login::Outcome Login::count_login() {
  session::LoginCounters& counters = thread_.worker.counters.logins[static_cast<std::size_t>(path_)];
  is_logged_in_ = true;
  thread_.clients.sessions.add(startup_, path_ <= sql::LoginPath::first, 1);
  counters.count.add();
  counters.microseconds.add((Clock::now() - admitted_at_) / std::chrono::microseconds{1});
  return Outcome::logged_in;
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
  admitted_at_ = Clock::now();
  std::optional<Verifier> verifier;
  path_ = choose_path(verifier);
  if (path_ == sql::LoginPath::limits) check_limits();
  if (path_ != sql::LoginPath::at_edge) return relay(true);
  sockets_.borrower =
      std::make_unique<Borrower>(thread_, shared_configuration_, startup_, std::move(verifier), wake_);
  phase_ = Phase::at_edge;
}

// A later version of the protocol, or an option of it, is for the server to negotiate.
sql::LoginPath Login::choose_path(std::optional<Verifier>& verifier) const {
  using Path = sql::LoginPath;
  const session::Database& database = thread_.worker.database;
  if (!configuration_.options.checks_logins || thread_.clients.tunnel ||
      database.write_policy < session::WritePolicy::fence_writes)
    return Path::mode;
  if (database.epoch == 0) return Path::no_link;
  const auto catalog = database.templates.catalog();
  const sql::Globals& globals = catalog->globals();
  if (globals.login_path != Path::at_edge) return globals.login_path;
  const auto option = startup_.parameters.lower_bound("_pq_.");
  if (startup_.database() != globals.database || startup_.parameters.contains("replication") ||
      !startup_.bytes.substr(4).starts_with(std::string_view{"\0\3\0\0", 4}) ||
      (option != startup_.parameters.end() && option->first.starts_with("_pq_.")))
    return Path::client;
  const auto role = globals.verifiers.find(startup_.parameter("user"));
  if (role == globals.verifiers.end()) return Path::limits;
  verifier = Verifier::parse(role->second);
  return Path::at_edge;
}

// The origin counts backends, and so misses clients that were pooled before the limit was set.
void Login::check_limits() const {
  const auto catalog = thread_.worker.database.templates.catalog();
  const auto& all = catalog->globals().connection_limits;
  const auto limits = all.find(startup_.parameter("user"));
  const SessionCounts::Counts counts = thread_.clients.sessions.like(startup_);
  if (limits == all.end() || !counts.has_pooled || startup_.database() != catalog->globals().database) return;
  if (counts.of_role >= limits->second.first)
    throw Fatal{{"53300", fmt::format("too many connections for role \"{}\"", limits->first)}};
  if (counts.of_database >= limits->second.second)
    throw Fatal{{"53300", fmt::format("too many connections for database \"{}\"", startup_.database())}};
}

bool Login::log_in_at_edge() {
  const Borrower::Outcome outcome = sockets_.borrower->log_in(*sockets_.client, Clock::now());
  if (sockets_.borrower->has_waited_for_origin()) path_ = sql::LoginPath::first;
  if (outcome == Borrower::Outcome::relayed) {
    sockets_.borrower.reset();
    path_ = sql::LoginPath::method;
    relay(true);
  }
  return outcome == Borrower::Outcome::admitted;
}

// If the origin asked this role nothing last time, the session's opening goes right behind the packet.
void Login::relay(bool may_guess) {
  has_sent_opening_ = has_guessed_ =
      may_guess && !thread_.clients.tunnel && thread_.clients.trusted.has(startup_);
  sockets_.origin =
      dial_origin(configuration_.options.upstream_sslmode, startup_.bytes + (has_guessed_ ? opening_() : ""));
  phase_ = Phase::authenticating;
}

void Login::cancel() {
  const Options& options = configuration_.options;
  thread_.worker.database.shared_misses.cancel(startup_.cancel_key());
  // PostgreSQL takes a cancel request without TLS, which saves two round trips unless TLS is demanded.
  const SslMode mode =
      options.upstream_sslmode < SslMode::require ? SslMode::disable : options.upstream_sslmode;
  servers_ = thread_.clients.servers.find(std::string{startup_.cancel_key()}).value_or(servers_);
  phase_ = Phase::cancelling;
  if (auto pooled = thread_.clients.pool->cancel(std::string{startup_.cancel_key()})) {
    servers_.upstream = pooled->server;
    cancel_under_way_ = std::move(pooled->under_way);
    if (cancel_under_way_) sockets_.origin = dial_origin(mode, startup_.bytes.substr(0, 8) + pooled->key);
    return;
  }
  sockets_.origin = dial_origin(mode, startup_.bytes);
  if (!servers_.standby_key.empty())
    sockets_.standby = dial_standby(SslMode::disable, startup_.bytes.substr(0, 8) + servers_.standby_key);
}

bool Login::authenticate() {
  using Binding = Authentication::Binding;
  Upstream& origin = *sockets_.origin;
  if (!origin.advance()) return false;
  if (!origin.failure().empty()) {
    spdlog::warn("{}", origin.failure());
    throw unreachable(origin.failure());
  }
  if (std::exchange(has_guessed_, false) && !origin.is_admitted_at_once()) {
    thread_.clients.trusted.set(startup_, false);
    relay(false);
    return false;
  }
  const net::Tls* const near = sockets_.client->tls();
  const Binding binding = !near ? Binding::client_is_plain
                          : near->own_certificate() == origin.channel().peer_certificate()
                              ? Binding::same_certificate
                              : Binding::other_certificate;
  const bool is_over = authentication_.advance(peer_on(*sockets_.client), peer_on(origin.channel()), binding);
  if ((is_over || authentication_.has_sent_all()) && !std::exchange(has_sent_opening_, true))
    origin.channel().output.append(opening_());
  if (!is_over) return false;
  if (origin.is_admitted_at_once()) thread_.clients.trusted.set(startup_, true);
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

std::unique_ptr<Upstream> Login::dial_origin(SslMode mode, const std::string& packet) const {
  Tunnel* const tunnel = thread_.clients.tunnel;
  return std::make_unique<Upstream>(
      thread_.loop, UpstreamAddress{servers_.upstream, mode, configuration_.upstream_tls}, packet, owner_,
      tunnel ? tunnel->connect(thread_.loop, packet, owner_.lock()) : nullptr);
}

std::unique_ptr<Upstream> Login::dial_standby(SslMode mode, std::string packet) const {
  return std::make_unique<Upstream>(thread_.loop,
                                    UpstreamAddress{*servers_.replica, mode, configuration_.upstream_tls},
                                    std::move(packet), owner_);
}

}  // namespace cbc::edge
