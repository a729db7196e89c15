#include "cbc-core/net/tls.hpp"

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/sha.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <array>
#include <cstring>

#include "cbc-core/wire/message.hpp"
#include "support/error.hpp"

namespace cbc::net {
namespace {

using SharedKey = std::array<unsigned char, SHA256_DIGEST_LENGTH>;

std::string openssl_failure() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* const reason = ERR_reason_error_string(code);
  return reason ? reason : "the peer closed the TLS session";
}

// The key belongs to OpenSSL's context, which each session keeps alive.
int shared_key_slot() {
  static const int slot = SSL_CTX_get_ex_new_index(
      0, nullptr, nullptr, nullptr,
      [](void*, void* key, CRYPTO_EX_DATA*, int, long, void*) { delete static_cast<SharedKey*>(key); });
  return slot;
}

const SharedKey* shared_key_of(const SSL* session) {
  return static_cast<SharedKey*>(SSL_CTX_get_ex_data(SSL_get_SSL_CTX(session), shared_key_slot()));
}

unsigned copy_shared_key(SSL* session, const char*, unsigned char* key, unsigned) {
  const SharedKey* const stored = shared_key_of(session);
  std::memcpy(key, stored->data(), stored->size());
  return stored->size();
}

unsigned offer_shared_key(SSL* session, const char*, char* identity, unsigned, unsigned char* key,
                          unsigned size) {
  std::memcpy(identity, "cbc", 4);
  return copy_shared_key(session, identity, key, size);
}

constexpr std::string_view postgresql_protocol = "postgresql";

// A client that names only other protocols goes on without one, as with PostgreSQL before 17.
int choose_protocol(SSL*, const unsigned char** chosen, unsigned char* chosen_size,
                    const unsigned char* offers, unsigned size, void*) {
  for (wire::Reader names{{reinterpret_cast<const char*>(offers), size}}; !names.rest().empty();) {
    const std::string_view name = names.bytes(names.int8());
    if (name != postgresql_protocol) continue;
    *chosen = reinterpret_cast<const unsigned char*>(name.data());
    *chosen_size = name.size();
    return SSL_TLSEXT_ERR_OK;
  }
  return SSL_TLSEXT_ERR_NOACK;
}

std::string digest_of(const X509* certificate) {
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest;
  if (!certificate || !X509_digest(certificate, EVP_sha256(), digest.data(), nullptr)) return "";
  return {digest.begin(), digest.end()};
}

// RFC 5929 takes the hash of the certificate's signature, but none weaker than SHA-256.
std::string end_point_of(X509* certificate) {
  int hash = NID_undef;
  if (!certificate || !X509_get_signature_info(certificate, &hash, nullptr, nullptr, nullptr)) return "";
  const EVP_MD* const method = hash == NID_md5 || hash == NID_sha1 ? EVP_sha256() : EVP_get_digestbynid(hash);
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest;
  unsigned size = 0;
  if (!method || !X509_digest(certificate, method, digest.data(), &size)) return "";
  return {digest.begin(), digest.begin() + size};
}

}  // namespace

Tls::Tls(SSL* session) : session_{session, SSL_free} {
  SSL_set_bio(session, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
}

bool Tls::decrypt(std::string_view incoming, wire::Buffer& plain, wire::Buffer& outgoing) {
  ERR_clear_error();
  BIO_write(SSL_get_rbio(session_.get()), incoming.data(), incoming.size());
  std::array<char, 16 << 10> block;
  int count = 0;
  while ((count = SSL_read(session_.get(), block.data(), block.size())) > 0) {
    plain.append({block.data(), static_cast<std::size_t>(count)});
  }
  peer_has_ended_ = established() && SSL_get_error(session_.get(), count) == SSL_ERROR_ZERO_RETURN;
  return conclude(peer_has_ended_ ? 1 : count, outgoing);
}

void Tls::end(wire::Buffer& outgoing) {
  if (!established()) return;
  SSL_shutdown(session_.get());
  conclude(1, outgoing);
}

bool Tls::encrypt(wire::Buffer& plain, wire::Buffer& outgoing) {
  ERR_clear_error();
  int result = SSL_do_handshake(session_.get());
  while (result > 0 && !plain.empty()) {
    result = SSL_write(session_.get(), plain.data(), std::min<std::size_t>(plain.size(), 16 << 10));
    if (result <= 0) break;
    plain.consume(result);
    conclude(result, outgoing);
  }
  return conclude(result, outgoing);
}

bool Tls::conclude(int result, wire::Buffer& outgoing) {
  const bool alive = result > 0 || SSL_get_error(session_.get(), result) == SSL_ERROR_WANT_READ;
  BIO* const produced = SSL_get_wbio(session_.get());
  char* bytes = nullptr;
  if (const std::size_t size = BIO_get_mem_data(produced, &bytes)) {
    outgoing.append({bytes, size});
    BIO_reset(produced);
  }
  if (!alive && failure_.empty()) {
    const long verdict = SSL_get_verify_result(session_.get());
    const bool distrusted = verdict != X509_V_OK && SSL_get_verify_mode(session_.get()) != SSL_VERIFY_NONE;
    failure_ = distrusted ? X509_verify_cert_error_string(verdict) : openssl_failure();
    const bool wants_secret = SSL_is_server(session_.get()) && shared_key_of(session_.get());
    if (wants_secret && !established()) failure_ += "; give both ends the same --secret-file";
  }
  return alive;
}

bool Tls::established() const { return SSL_is_init_finished(session_.get()); }

bool Tls::is_for_postgresql() const {
  const unsigned char* name = nullptr;
  unsigned size = 0;
  SSL_get0_alpn_selected(session_.get(), &name, &size);
  return std::string_view{reinterpret_cast<const char*>(name), size} == postgresql_protocol;
}

std::string Tls::own_certificate() const { return digest_of(SSL_get_certificate(session_.get())); }

std::string Tls::peer_certificate() const { return digest_of(SSL_get0_peer_certificate(session_.get())); }

std::string Tls::own_end_point() const { return end_point_of(SSL_get_certificate(session_.get())); }

std::string Tls::end_point_of_peer() const { return end_point_of(SSL_get0_peer_certificate(session_.get())); }

TlsContext::TlsContext() : context_{SSL_CTX_new(TLS_method()), SSL_CTX_free} {
  SSL_CTX_set_min_proto_version(context_.get(), TLS1_2_VERSION);
  SSL_CTX_set_options(context_.get(), SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
  SSL_CTX_set_mode(context_.get(), SSL_MODE_RELEASE_BUFFERS | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
  SSL_CTX_set_num_tickets(context_.get(), 0);
  // Never ask a terminal for a key's passphrase.
  SSL_CTX_set_default_passwd_cb(context_.get(), [](char*, int, int, void*) { return 0; });
}

TlsContext TlsContext::server(const std::string& certificate_file, const std::string& key_file) {
  TlsContext result;
  if (SSL_CTX_use_certificate_chain_file(result.context_.get(), certificate_file.c_str()) != 1) {
    throw SetupError{fmt::format("cannot use the certificate {}: {}; give a PEM file to --tls-cert",
                                 certificate_file, openssl_failure())};
  }
  if (SSL_CTX_use_PrivateKey_file(result.context_.get(), key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(result.context_.get()) != 1) {
    throw SetupError{
        fmt::format("cannot use the key {}: {}; give --tls-key the certificate's own key, as PEM "
                    "without a passphrase",
                    key_file, openssl_failure())};
  }
  SSL_CTX_set_alpn_select_cb(result.context_.get(), choose_protocol, nullptr);
  return result;
}

TlsContext TlsContext::client(Verify verify, const std::string& root_file) {
  TlsContext result;
  if (verify == Verify::nothing) return result;
  SSL_CTX* const context = result.context_.get();
  const int loaded = root_file.empty() ? SSL_CTX_set_default_verify_paths(context)
                                       : SSL_CTX_load_verify_file(context, root_file.c_str());
  if (loaded != 1) {
    throw SetupError{
        fmt::format("cannot use the authorities in {}: {}; give a PEM file to --upstream-sslrootcert",
                    root_file, openssl_failure())};
  }
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  result.check_name_ = verify == Verify::chain_and_name;
  return result;
}

TlsContext TlsContext::shared_secret(const std::string& secret) {
  TlsContext result;
  SSL_CTX* const context = result.context_.get();
  auto key = std::make_unique<SharedKey>();
  SHA256(reinterpret_cast<const unsigned char*>(secret.data()), secret.size(), key->data());
  SSL_CTX_set_ex_data(context, shared_key_slot(), key.release());
  SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION);
  SSL_CTX_set_ciphersuites(context, "TLS_AES_128_GCM_SHA256");
  SSL_CTX_set_psk_client_callback(context, offer_shared_key);
  SSL_CTX_set_psk_server_callback(context, copy_shared_key);
  // No authority is trusted, so a server that answers with a certificate instead of the key is refused.
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  return result;
}

std::unique_ptr<Tls> TlsContext::accept() const {
  SSL* const session = SSL_new(context_.get());
  SSL_set_accept_state(session);
  // No client is asked for a certificate, and OpenSSL refuses a shared key on a server that would ask.
  SSL_set_verify(session, SSL_VERIFY_NONE, nullptr);
  return std::make_unique<Tls>(session);
}

std::unique_ptr<Tls> TlsContext::connect(const std::string& host) const {
  SSL* const session = SSL_new(context_.get());
  SSL_set_connect_state(session);
  ASN1_OCTET_STRING* const address = a2i_IPADDRESS(host.c_str());
  if (!address) SSL_set_tlsext_host_name(session, host.c_str());
  ASN1_OCTET_STRING_free(address);
  if (check_name_) SSL_set1_host(session, host.c_str());
  return std::make_unique<Tls>(session);
}

}  // namespace cbc::net
