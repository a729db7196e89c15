#include "cbc-core/edge/scram.hpp"

#include <fmt/format.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>

#include "cbc-core/cache/digest.hpp"

namespace cbc::edge {
namespace {

constexpr std::string_view plain_mechanism = "SCRAM-SHA-256", bound_mechanism = "SCRAM-SHA-256-PLUS";
constexpr std::string_view bound_header = "p=tls-server-end-point,,";
constexpr std::size_t key_size = SHA256_DIGEST_LENGTH;

const unsigned char* unsigned_bytes(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}
unsigned char* room_in(std::string& text) { return reinterpret_cast<unsigned char*>(text.data()); }

std::string to_base64(std::string_view bytes) {
  std::string text(4 * (bytes.size() / 3 + 1) + 1, '\0');
  text.resize(EVP_EncodeBlock(room_in(text), unsigned_bytes(bytes), static_cast<int>(bytes.size())));
  return text;
}

// It is empty unless the text spells a key.
std::string key_in_base64(std::string_view text) {
  std::string key(key_size + 1, '\0');
  if (text.size() != 44 || EVP_DecodeBlock(room_in(key), unsigned_bytes(text), 44) < 0) return "";
  key.pop_back();
  return key;
}

std::string signed_with(std::string_view key, std::string_view text) {
  std::string digest(key_size, '\0');
  HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()), unsigned_bytes(text), text.size(),
       room_in(digest), nullptr);
  return digest;
}

// It turns the client's key into its proof, and back.
std::string masked(std::string key, const Verifier& verifier, std::string_view conversation) {
  const std::string mask = signed_with(verifier.stored_key, conversation);
  for (std::size_t i = 0; i < key.size(); ++i) key[i] = static_cast<char>(key[i] ^ mask[i]);
  return key;
}

std::string outcome_of(const Verifier& verifier, std::string_view conversation) {
  return "v=" + to_base64(signed_with(verifier.server_key, conversation));
}

std::string_view take_up_to(std::string_view& text, char separator) {
  const std::string_view taken = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
}

void require_of_client(bool holds) {
  if (!holds) throw session::Fatal{{"08P01", "malformed SCRAM message"}};
}

}  // namespace

std::string random_bytes(std::size_t count) {
  std::string bytes(count, '\0');
  if (RAND_bytes(room_in(bytes), static_cast<int>(count)) != 1) throw std::bad_alloc{};
  return bytes;
}

std::optional<Verifier> Verifier::parse(std::string_view text) {
  if (take_up_to(text, '$') != plain_mechanism) return std::nullopt;
  const std::string_view iterations = take_up_to(text, ':'), salt = take_up_to(text, '$'),
                         stored = take_up_to(text, ':');
  Verifier verifier{fmt::format("s={},i={}", salt, iterations), key_in_base64(stored), key_in_base64(text)};
  return verifier.stored_key.empty() || verifier.server_key.empty() ? std::nullopt
                                                                    : std::optional{std::move(verifier)};
}

ScramServer::ScramServer(Verifier verifier, std::string binding, wire::Buffer& output)
    : verifier_{std::move(verifier)}, binding_{std::move(binding)} {
  wire::Writer offer{output, wire::reply::authentication};
  offer.int32(method::sasl_offer);
  if (!binding_.empty()) offer.cstring(bound_mechanism);
  offer.cstring(plain_mechanism).int8(0);
}

bool ScramServer::take(std::string_view body, wire::Buffer& output) {
  const bool is_final = !conversation_.empty();
  is_final ? take_final(body) : take_first(body, output);
  return is_final;
}

// A client that says "y" could have bound the channel, so someone has hidden the offer from it.
void ScramServer::take_first(std::string_view body, wire::Buffer& output) {
  wire::Reader reader{body};
  const std::string_view mechanism = reader.cstring();
  std::string_view text = reader.value().value_or("");
  const bool is_bound = mechanism == bound_mechanism && !binding_.empty();
  require_of_client(reader.finished() && (is_bound || mechanism == plain_mechanism));
  if (text.starts_with('y') && !binding_.empty())
    throw session::Fatal{{"28000", "SCRAM channel binding negotiation error"}};
  const std::string_view header = is_bound ? bound_header : text.starts_with('y') ? "y,," : "n,,";
  require_of_client(text.starts_with(header));
  text.remove_prefix(header.size());
  const std::string_view bare = text, user = take_up_to(text, ','), nonce = take_up_to(text, ',');
  require_of_client(user.starts_with("n=") && nonce.starts_with("r="));
  const std::string both = std::string{nonce} + to_base64(random_bytes(18)),
                    challenge = both + "," + verifier_.salting;
  start_of_final_ =
      fmt::format("c={},{},", to_base64(std::string{header} + (is_bound ? binding_ : "")), both);
  conversation_ = fmt::format("{},{},", bare, challenge);
  wire::Writer{output, wire::reply::authentication}.int32(method::sasl_challenge).bytes(challenge);
}

void ScramServer::take_final(std::string_view text) {
  const std::size_t last = text.rfind(",p=");
  require_of_client(last != text.npos);
  if (!text.starts_with(start_of_final_))
    throw session::Fatal{{"28000", "SCRAM channel binding check failed"}};
  const std::string proof = key_in_base64(text.substr(last + 3));
  require_of_client(!proof.empty());
  conversation_.append(text.substr(0, last));
  std::string key = masked(proof, verifier_, conversation_);
  if (CRYPTO_memcmp(cache::sha256(key).data(), verifier_.stored_key.data(), key_size) == 0)
    credentials_ = {verifier_, std::move(key)};
}

void ScramServer::write_outcome(wire::Buffer& output) const {
  wire::Writer{output, wire::reply::authentication}
      .int32(method::sasl_outcome)
      .bytes(outcome_of(verifier_, conversation_));
}

bool ScramClient::begin(std::string_view mechanisms, const std::string& binding, wire::Buffer& output) {
  bool has_plain = false, binds = false;
  wire::Reader names{mechanisms};
  for (auto name = names.cstring(); !name.empty(); name = names.cstring()) {
    has_plain |= name == plain_mechanism;
    binds |= name == bound_mechanism && !binding.empty();
  }
  if (!has_plain && !binds) return false;
  const std::string header{binds ? bound_header : binding.empty() ? "n,," : "y,,"};
  bound_ = to_base64(header + (binds ? binding : ""));
  nonce_ = "r=" + to_base64(random_bytes(18));
  conversation_ = "n=," + nonce_;
  wire::Writer{output, wire::request::password}
      .cstring(binds ? bound_mechanism : plain_mechanism)
      .value(header + conversation_);
  return true;
}

std::optional<std::string> ScramClient::take_challenge(std::string_view text) {
  if (nonce_.empty() || !text.starts_with(nonce_)) return std::nullopt;
  conversation_.append(",").append(text);
  nonce_ = take_up_to(text, ',');
  return std::string{text};
}

void ScramClient::prove(const Credentials& credentials, wire::Buffer& output) {
  const std::string start = fmt::format("c={},{}", bound_, nonce_);
  conversation_.append(",").append(start);
  outcome_ = outcome_of(credentials.verifier, conversation_);
  wire::Writer{output, wire::request::password}.bytes(start).bytes(",p=").bytes(
      to_base64(masked(credentials.client_key, credentials.verifier, conversation_)));
}

}  // namespace cbc::edge
