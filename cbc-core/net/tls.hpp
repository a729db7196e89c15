#pragma once

#include <memory>
#include <string>

#include "cbc-core/wire/buffer.hpp"

struct ssl_st;
struct ssl_ctx_st;

namespace cbc::net {

// A Tls is one TLS session, as a filter between buffers. It never touches a socket.
class Tls {
 public:
  explicit Tls(ssl_st* session);

  // Each returns false once the session has failed. Both may add to `outgoing`.
  bool decrypt(std::string_view incoming, wire::Buffer& plain, wire::Buffer& outgoing);
  bool encrypt(wire::Buffer& plain, wire::Buffer& outgoing);
  // Tells the peer that nothing has been cut off.
  void end(wire::Buffer& outgoing);

  bool established() const;
  // The peer has said that it sends no more. It may still read.
  bool peer_has_ended() const { return peer_has_ended_; }
  // Whether the handshake named PostgreSQL's protocol, by ALPN.
  bool is_for_postgresql() const;
  const std::string& failure() const { return failure_; }

  // Each is a certificate's digest, or empty if there is none.
  std::string own_certificate() const;
  std::string peer_certificate() const;
  // Each is its hash for the channel binding tls-server-end-point, or empty if its signature names none.
  std::string own_end_point() const;
  std::string end_point_of_peer() const;

 private:
  bool conclude(int result, wire::Buffer& outgoing);

  std::unique_ptr<ssl_st, void (*)(ssl_st*)> session_;
  bool peer_has_ended_ = false;
  std::string failure_;
};

// A TlsContext holds the keys and rules for making sessions. The factories throw SetupError.
class TlsContext {
 public:
  enum class Verify { nothing, chain, chain_and_name };

  static TlsContext server(const std::string& certificate_file, const std::string& key_file);
  // An empty `root_file` means the system's authorities.
  static TlsContext client(Verify verify, const std::string& root_file);
  // TLS 1.3 keyed by a secret that both ends hold, which authenticates each to the other.
  static TlsContext shared_secret(const std::string& secret);

  std::unique_ptr<Tls> accept() const;
  std::unique_ptr<Tls> connect(const std::string& host) const;

 private:
  TlsContext();

  std::shared_ptr<ssl_ctx_st> context_;
  bool check_name_ = false;
};

}  // namespace cbc::net
