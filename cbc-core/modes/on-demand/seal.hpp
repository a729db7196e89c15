#pragma once

#include <memory>
#include <optional>
#include <string>

struct evp_cipher_ctx_st;

namespace cbc::demand {

// Memcached lets in whoever reaches it. So keys are hashed and values encrypted with the link's secret, and a
// value that is forged, damaged or under another key is a miss.
class Seal {
 public:
  explicit Seal(std::string_view secret);

  // Letters and digits alone.
  std::string name_of(std::string_view key) const;
  std::string close(std::string_view name, std::string_view value);
  std::optional<std::string> open(std::string_view name, std::string_view sealed);

 private:
  bool run(bool encrypts, std::string_view nonce, std::string_view name, std::string_view input,
           char* output);

  std::string name_key_;
  std::unique_ptr<evp_cipher_ctx_st, void (*)(evp_cipher_ctx_st*)> context_;
};

}  // namespace cbc::demand
