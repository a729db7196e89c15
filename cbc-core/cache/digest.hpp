#pragma once

#include <openssl/sha.h>

#include <string>

namespace cbc::cache {

// Use this where a hash stands for content, so that a collision would be a wrong answer.
inline std::string sha256(std::string_view bytes) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return digest;
}

}  // namespace cbc::cache
