#pragma once

#include <string>

#include "cbc-core/session/session.hpp"
#include "cbc-core/session/settings.hpp"

namespace cbc::edge {

// An Authentication passes a login on between client and server. The edge learns no password, and decides
// nothing.
class Authentication {
 public:
  // SCRAM's channel binding ties a login to the server's certificate.
  enum class Binding {
    client_is_plain,
    same_certificate,
    other_certificate,
  };

  // True once the server's first ReadyForQuery is next in its input. May throw Fatal.
  bool advance(session::Peer client, session::Peer server, Binding binding);

  const std::string& cancel_key() const { return cancel_key_; }
  const session::Parameters& parameters() const { return parameters_; }
  // The server is to get nothing more for the login, so it would read what comes now as the session's.
  bool has_sent_all() const { return has_sent_all_; }

 private:
  void pass_mechanisms(std::string_view list, wire::Buffer& output, Binding binding);

  std::string cancel_key_;
  session::Parameters parameters_;
  bool awaits_last_ = false;
  bool has_sent_all_ = false;
  bool awaits_client_ = false;
  bool hid_binding_from_tls_client_ = false;
};

}  // namespace cbc::edge
