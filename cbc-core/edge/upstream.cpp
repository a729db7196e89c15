#include "cbc-core/edge/upstream.hpp"

#include <fmt/format.h>

#include "cbc-core/wire/startup.hpp"

namespace cbc::edge {

Upstream::Upstream(net::Loop& loop, Endpoint server, SslMode mode, net::TlsContext tls, std::string packet,
                   std::weak_ptr<net::ChannelOwner> owner)
    : loop_{loop},
      server_{std::move(server)},
      mode_{server_.is_unix() ? SslMode::disable : mode},
      tls_{std::move(tls)},
      packet_{std::move(packet)},
      owner_{std::move(owner)},
      may_try_other_way_{mode_ == SslMode::allow || mode_ == SslMode::prefer} {
  dial(mode_ >= SslMode::prefer);
}

void Upstream::dial(bool with_tls) {
  if (channel_) {
    channel_->close();
    may_try_other_way_ = false;
  }
  channel_ = net::Channel::connect(loop_, server_, owner_.lock());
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
    channel_->start_tls(tls_.connect(server_.host));
  } else if (answer == "N" && mode_ < SslMode::require) {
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
  const wire::Framed framed = wire::next_message(channel_->input.view(), wire::largest_reply);
  if (std::holds_alternative<wire::Incomplete>(framed) && !channel_->ended()) return;
  const auto* const message = std::get_if<wire::Message>(&framed);
  const net::Tls* const tls = channel_->tls();
  // pg_hba.conf may admit this client only with TLS, or only without.
  const bool was_refused =
      message ? message->type() == wire::reply::error && wire::error_field(message->body(), 'C') == "28000"
              : tls && !tls->established();
  if (was_refused && may_try_other_way_) return dial(!tls);
  phase_ = Phase::done;
  if (!message) fail(channel_->failure());
}

void Upstream::fail(const std::string& reason) {
  phase_ = Phase::done;
  failure_ = fmt::format("cbc-proxy cannot reach the database at {}: {}", server_.text(),
                         reason.empty() ? "it closed the connection" : reason);
}

}  // namespace cbc::edge
