#include "cbc-core/modes/dedup/digest.hpp"

#include <openssl/evp.h>
#include <openssl/rand.h>

#include <cstring>
#include <stdexcept>

namespace cbc::dedup {

Hasher::Hasher(std::string salt)
    : salt_{std::move(salt)},
      algorithm_{EVP_MD_fetch(nullptr, "SHA256", nullptr), EVP_MD_free},
      context_{EVP_MD_CTX_new(), EVP_MD_CTX_free} {}

Digest Hasher::operator()(std::string_view bytes) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> whole;
  EVP_MD_CTX* const context = context_.get();
  if (!context || !EVP_DigestInit_ex2(context, algorithm_.get(), nullptr) ||
      !EVP_DigestUpdate(context, salt_.data(), salt_.size()) ||
      !EVP_DigestUpdate(context, bytes.data(), bytes.size()) ||
      !EVP_DigestFinal_ex(context, whole.data(), nullptr)) {
    throw std::runtime_error{"OpenSSL cannot compute SHA-256"};
  }
  Digest digest;
  std::memcpy(digest.data(), whole.data(), digest.size());
  return digest;
}

std::string random_salt() {
  std::array<unsigned char, 16> salt;
  if (RAND_bytes(salt.data(), salt.size()) != 1) throw std::runtime_error{"OpenSSL has no random bytes"};
  return {salt.begin(), salt.end()};
}

}  // namespace cbc::dedup
