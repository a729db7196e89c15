#include "cbc-core/modes/dedup/fragment_store.hpp"

#include <openssl/evp.h>
#include <openssl/rand.h>

#include <cstring>
#include <stdexcept>

namespace cbc::dedup {
namespace {

// This covers an item, its bucket and the allocator's share. It is part of the protocol, since it decides
// evictions.
constexpr std::size_t item_overhead = 112;
// This bounds what one edge can make the origin hold, at about 400 MB.
constexpr std::size_t most_items = 4'000'000;

std::size_t first_word(const Digest& digest) {
  std::size_t word = 0;
  std::memcpy(&word, digest.data(), sizeof word);
  return word;
}

}  // namespace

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

std::size_t FragmentStore::Item::hash() const { return first_word(digest); }

FragmentStore::Item* FragmentStore::find(const Digest& digest) const {
  return by_digest_.find(first_word(digest), [&](const Item& item) { return item.digest == digest; });
}

std::optional<std::string_view> FragmentStore::use(const Digest& digest) {
  const Item* const item = find(digest);
  if (!item) return std::nullopt;
  by_age_.splice(by_age_.end(), by_age_, item->place);
  return item->bytes ? std::string_view{item->bytes.get(), item->size} : std::string_view{};
}

void FragmentStore::add(const Digest& digest, std::string_view bytes) {
  const std::size_t charge = bytes.size() + item_overhead;
  if (use(digest) || charge > capacity_) return;
  while (charged_ + charge > capacity_ || by_age_.size() == most_items) evict_oldest();
  Item& item = by_age_.emplace_back(Item{digest, bytes.size()});
  item.place = std::prev(by_age_.end());
  if (keeps_ == Keeps::bytes) {
    item.bytes.reset(new char[bytes.size()]);
    bytes.copy(item.bytes.get(), bytes.size());
  }
  by_digest_.insert(item);
  charged_ += charge;
}

void FragmentStore::evict_oldest() {
  by_digest_.erase(by_age_.front());
  charged_ -= by_age_.front().size + item_overhead;
  by_age_.pop_front();
}

void FragmentStore::clear() {
  by_digest_ = {};
  by_age_.clear();
  charged_ = 0;
}

}  // namespace cbc::dedup
