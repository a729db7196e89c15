#include "cbc-core/upstream/upstream.hpp"

#include <fmt/format.h>
#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "cbc-core/upstream/blocking_connection.hpp"
#include "cbc-core/wire/backend.hpp"
#include "cbc-core/wire/startup.hpp"

namespace cbc {
namespace {

std::string default_authorities() {
  const char* home = std::getenv("HOME");
  if (const passwd* const user = home && *home ? nullptr : ::getpwuid(::geteuid())) home = user->pw_dir;
  return std::string{home ? home : ""} + "/.postgresql/root.crt";
}

// libpq verifies the chain in every mode once it has a file of authorities.
net::TlsContext tls_of(PGconn* connection, SslMode mode) {
  using Verify = net::TlsContext::Verify;
  std::string file = pq::keyword_value(*connection, "sslrootcert");
  if (file == "system") return net::TlsContext::client(Verify::chain_and_name, "");
  if (file.empty()) file = default_authorities();
  std::error_code absent;
  const bool verifies = mode >= SslMode::verify_ca || std::filesystem::exists(file, absent);
  return net::TlsContext::client(mode == SslMode::verify_full ? Verify::chain_and_name
                                 : verifies                   ? Verify::chain
                                                              : Verify::nothing,
                                 file);
}

// The server may first say which version and options of the protocol it has.
wire::Framed next_decision(std::string_view replies) {
  while (true) {
    const wire::Framed framed = wire::next_message(replies, wire::largest_login_message);
    const auto* const message = std::get_if<wire::Message>(&framed);
    if (!message || message->type() == wire::reply::authentication || message->type() == wire::reply::error)
      return framed;
    replies.remove_prefix(message->bytes.size());
  }
}

}  // namespace

UpstreamAddress address_of(const BlockingConnection& database) {
  PGconn* const connection = database.handle();
  const std::string name = PQhost(connection);
  const std::string address = PQhostaddr(connection);
  const auto port = static_cast<std::uint16_t>(std::strtoul(PQport(connection), nullptr, 10));
  const Endpoint server{address.empty() ? name : address, port == 0 ? std::uint16_t{5432} : port};
  const auto* const named =
      std::find(ssl_mode_names.begin(), ssl_mode_names.end(), pq::keyword_value(*connection, "sslmode"));
  // A later libpq may have modes of its own, and is then taken at its strictest.
  SslMode mode = std::min(static_cast<SslMode>(named - ssl_mode_names.begin()), SslMode::verify_full);
  if (server.is_unix()) mode = SslMode::disable;
  return {server, mode,
          mode == SslMode::disable ? net::TlsContext::client(net::TlsContext::Verify::nothing, "")
                                   : tls_of(connection, mode),
          name};
}

Upstream::Upstream(net::Loop& loop, UpstreamAddress address, std::string packet,
                   std::weak_ptr<net::ChannelOwner> owner, std::shared_ptr<net::Channel> relayed)
    : loop_{loop},
      address_{std::move(address)},
      packet_{std::move(packet)},
      owner_{std::move(owner)},
      channel_{std::move(relayed)} {
  if (address_.server.is_unix()) address_.mode = SslMode::disable;
  if (!channel_) dial(address_.mode >= SslMode::prefer);
}

void Upstream::dial(bool with_tls) {
  may_try_other_way_ = !socket_ && (address_.mode == SslMode::allow || address_.mode == SslMode::prefer);
  if (channel_) channel_->close();
  auto socket = net::SocketChannel::connect(loop_, address_.server, owner_.lock());
  socket_ = socket.get();
  channel_ = std::move(socket);
  channel_->output.append(with_tls ? wire::ssl_request : packet_);
  phase_ = with_tls ? Phase::asking_for_tls : Phase::awaiting_answer;
}

bool Upstream::advance() {
  if (phase_ == Phase::asking_for_tls) read_tls_answer();
  if (phase_ == Phase::awaiting_answer) read_answer();
  return phase_ == Phase::done;
}

// Bytes behind the answer would be taken as if they had been encrypted.
void Upstream::read_tls_answer() {
  const std::string answer{channel_->input.view()};
  channel_->input.consume(answer.size());
  if (answer == "S") {
    socket_->start_tls(address_.tls.connect(address_.name));
  } else if (answer == "N" && address_.mode < SslMode::require) {
    may_try_other_way_ = false;
  } else {
    if (answer == "N") return fail("it does not offer TLS, which --upstream-sslmode requires");
    if (!answer.empty()) return fail("it did not answer the request for TLS as PostgreSQL does");
    if (channel_->ended()) fail(channel_->failure());
    return;
  }
  channel_->output.append(packet_);
  phase_ = Phase::awaiting_answer;
}

void Upstream::read_answer() {
  const wire::Framed framed = next_decision(channel_->input.view());
  if (std::holds_alternative<wire::Incomplete>(framed) && !channel_->ended()) return;
  const auto* const message = std::get_if<wire::Message>(&framed);
  if (!message && is_relayed() && !channel_->failure().empty()) return dial(address_.mode >= SslMode::prefer);
  const net::Tls* const tls = channel_->tls();
  // pg_hba.conf may admit this client only with TLS, or only without.
  const bool was_refused =
      message ? message->type() == wire::reply::error && wire::error_field(message->body(), 'C') == "28000"
              : tls && !tls->established();
  if (was_refused && may_try_other_way_) return dial(!tls);
  phase_ = Phase::done;
  if (std::holds_alternative<wire::Malformed>(framed)) return fail("it does not answer as PostgreSQL does");
  if (!message) return fail(channel_->failure());
  is_admitted_at_once_ = wire::is_admission(*message);
}

void Upstream::fail(const std::string& reason) {
  phase_ = Phase::done;
  failure_ = fmt::format("cbc-proxy cannot reach the database at {}: {}", address_.server.text(),
                         reason.empty() ? "it closed the connection" : reason);
}

}  // namespace cbc
