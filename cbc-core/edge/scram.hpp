#pragma once

#include <optional>
#include <string>

#include "cbc-core/session/session.hpp"

// Both sides of SCRAM-SHA-256 (RFC 5802 and 7677), without the password. A `binding` is the hash of the
// server's certificate that tls-server-end-point asks for, or empty.
namespace cbc::edge {

struct Verifier {
  // It reads the form that pg_authid has.
  static std::optional<Verifier> parse(std::string_view text);

  std::string salting;  // The salt and the count of iterations, as a server's first message ends with them.
  std::string stored_key;
  std::string server_key;
};

// Credentials are what a client has proved to know. They log in as well as its password, so they stay in
// memory.
struct Credentials {
  Verifier verifier;
  std::string client_key;
};

// A ScramServer checks a client's proof. It throws Fatal for a message that breaks the protocol.
class ScramServer {
 public:
  // It writes the offer of mechanisms.
  ScramServer(Verifier verifier, std::string binding, wire::Buffer& output);

  // Takes the body of the client's next message. True when that was its last.
  bool take(std::string_view body, wire::Buffer& output);
  // These are for then. There are no credentials if the password was wrong.
  const std::optional<Credentials>& credentials() const { return credentials_; }
  void write_outcome(wire::Buffer& output) const;

 private:
  void take_first(std::string_view body, wire::Buffer& output);
  void take_final(std::string_view text);

  Verifier verifier_;
  std::string binding_;
  std::string start_of_final_;
  std::string conversation_;
  std::optional<Credentials> credentials_;
};

// A ScramClient logs in with credentials. Each function takes the rest of an Authentication message.
class ScramClient {
 public:
  // False if the server does not offer SCRAM.
  bool begin(std::string_view mechanisms, const std::string& binding, wire::Buffer& output);
  // Returns the salting that the server has, or nothing if it does not answer this very exchange.
  std::optional<std::string> take_challenge(std::string_view text);
  void prove(const Credentials& credentials, wire::Buffer& output);
  // Whether the server has shown that it has the verifier.
  bool accepts(std::string_view outcome) const { return !outcome_.empty() && outcome == outcome_; }

 private:
  std::string bound_;
  std::string nonce_;
  std::string conversation_;
  std::string outcome_;
};

// These are the codes of an Authentication message.
namespace method {
inline constexpr std::uint32_t ok = 0, password = 3, md5 = 5, sasl_offer = 10, sasl_challenge = 11,
                               sasl_outcome = 12;
}

// They are fit for a key.
std::string random_bytes(std::size_t count);

}  // namespace cbc::edge
