#include "cbc-core/edge/authentication.hpp"

#include <utility>

#include "cbc-core/edge/scram.hpp"

namespace cbc::edge {
namespace {

// A client that could have bound the channel says so, and the server takes that for a downgrade attack.
void refuse_doomed_scram(std::string_view body) {
  wire::Reader response{body};
  response.cstring();
  response.int32();
  if (!response.rest().starts_with('y')) return;
  throw session::Fatal{
      {"28000", "SCRAM channel binding cannot pass cbc-proxy, whose certificate is not the database's",
       "Connect with channel_binding=disable, or give the edge's --tls-cert and --tls-key the "
       "database's own certificate and key."}};
}

}  // namespace

bool Authentication::advance(session::Peer client, session::Peer server, Binding binding) {
  while (const auto message = session::next_request(server.from, wire::largest_login_message)) {
    if (message->type() == wire::reply::ready) return true;
    if (message->type() == wire::reply::backend_key) cancel_key_ = message->body();
    wire::Reader body{message->body()};
    const std::uint32_t asked = message->type() == wire::reply::authentication ? body.int32() : method::ok;
    awaits_client_ = asked != method::ok && asked != method::sasl_outcome;
    awaits_last_ = asked == method::password || asked == method::md5 || asked == method::sasl_challenge;
    has_sent_all_ |= wire::is_admission(*message);
    if (message->type() == wire::reply::parameter_status)
      session::note_parameter(parameters_, message->body());
    if (asked == method::sasl_offer) {
      pass_mechanisms(body.rest(), client.to, binding);
    } else {
      client.to.append(message->bytes);
    }
    server.from.consume(message->bytes.size());
  }
  // What a client sends ahead of the login's end is left for its session.
  const auto response =
      awaits_client_ ? session::next_request(client.from, wire::largest_login_message) : std::nullopt;
  if (!response) return false;
  if (std::exchange(hid_binding_from_tls_client_, false)) refuse_doomed_scram(response->body());
  awaits_client_ = false;
  has_sent_all_ |= awaits_last_;
  client.from.move_to(server.to, response->bytes.size());
  return false;
}

void Authentication::pass_mechanisms(std::string_view list, wire::Buffer& output, Binding binding) {
  wire::Writer offer{output, wire::reply::authentication};
  offer.int32(method::sasl_offer);
  wire::Reader names{list};
  for (auto name = names.cstring(); !name.empty(); name = names.cstring()) {
    if (binding == Binding::same_certificate || !name.ends_with("-PLUS")) {
      offer.cstring(name);
    } else {
      hid_binding_from_tls_client_ = binding == Binding::other_certificate;
    }
  }
  offer.int8(0);
}

}  // namespace cbc::edge
