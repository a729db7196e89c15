#pragma once

#include <array>
#include <memory>
#include <string>

struct evp_md_st;
struct evp_md_ctx_st;

namespace cbc::dedup {

// The first half of a salted SHA-256.
using Digest = std::array<char, 16>;

class Hasher {
 public:
  explicit Hasher(std::string salt);

  Digest operator()(std::string_view bytes);

 private:
  std::string salt_;
  // OpenSSL's one-call form would look the algorithm up for each row.
  std::unique_ptr<evp_md_st, void (*)(evp_md_st*)> algorithm_;
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

std::string random_salt();

}  // namespace cbc::dedup
