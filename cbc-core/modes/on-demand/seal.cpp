#include "cbc-core/modes/on-demand/seal.hpp"

#include <fmt/format.h>
#include <openssl/evp.h>
#include <openssl/rand.h>

#include "cbc-core/cache/digest.hpp"
#include "support/error.hpp"

namespace cbc::demand {
namespace {

// Of AES-256-GCM. A sealed value is the nonce, the tag and the ciphertext.
constexpr std::size_t nonce_size = 12, tag_size = 16, seal_size = nonce_size + tag_size;

const unsigned char* bytes_of(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

}  // namespace

// The labels carry the version of the entries' format, so that edges of another never meet ours.
Seal::Seal(std::string_view secret)
    : name_key_{cache::sha256(fmt::format("cbc memcached 1 name {}", secret))},
      context_{EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free} {
  const std::string key = cache::sha256(fmt::format("cbc memcached 1 value {}", secret));
  if (!EVP_CipherInit_ex(context_.get(), EVP_aes_256_gcm(), nullptr, bytes_of(key), nullptr, 1))
    throw SetupError{"OpenSSL offers no AES-256-GCM; check its configuration, or leave out --memcached"};
}

std::string Seal::name_of(std::string_view key) const {
  const std::string digest = cache::sha256(std::string{name_key_}.append(key));
  return fmt::format("cbc{:02x}", fmt::join(bytes_of(digest), bytes_of(digest) + 20, ""));
}

bool Seal::run(bool encrypts, std::string_view nonce, std::string_view name, std::string_view input,
               char* output) {
  int size = 0;
  return EVP_CipherInit_ex(context_.get(), nullptr, nullptr, nullptr, bytes_of(nonce), encrypts) &&
         EVP_CipherUpdate(context_.get(), nullptr, &size, bytes_of(name), static_cast<int>(name.size())) &&
         EVP_CipherUpdate(context_.get(), reinterpret_cast<unsigned char*>(output), &size, bytes_of(input),
                          static_cast<int>(input.size()));
}

// If OpenSSL fails, the value is empty, and so will not open.
std::string Seal::close(std::string_view name, std::string_view value) {
  std::string sealed(seal_size + value.size(), '\0');
  int size = 0;
  const bool is_closed =
      RAND_bytes(reinterpret_cast<unsigned char*>(sealed.data()), nonce_size) == 1 &&
      run(true, sealed, name, value, sealed.data() + seal_size) &&
      EVP_CipherFinal_ex(context_.get(), nullptr, &size) &&
      EVP_CIPHER_CTX_ctrl(context_.get(), EVP_CTRL_GCM_GET_TAG, tag_size, &sealed[nonce_size]);
  return is_closed ? sealed : "";
}

std::optional<std::string> Seal::open(std::string_view name, std::string_view sealed) {
  if (sealed.size() < seal_size) return std::nullopt;
  std::string value(sealed.size() - seal_size, '\0'), tag{sealed.substr(nonce_size, tag_size)};
  int size = 0;
  const bool is_genuine = run(false, sealed, name, sealed.substr(seal_size), value.data()) &&
                          EVP_CIPHER_CTX_ctrl(context_.get(), EVP_CTRL_GCM_SET_TAG, tag_size, tag.data()) &&
                          EVP_CipherFinal_ex(context_.get(), nullptr, &size) > 0;
  return is_genuine ? std::optional{std::move(value)} : std::nullopt;
}

}  // namespace cbc::demand
