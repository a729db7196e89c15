#include "cbc-core/modes/dedup/recent.hpp"

#include <cstring>

namespace cbc::dedup {
namespace {

// An item, its bucket, and the allocator's share. Part of the protocol, since it decides evictions.
constexpr std::size_t item_overhead = 112;
// Bounds what one edge can make the origin hold, at about 400 MB.
constexpr std::size_t most_items = 4'000'000;

std::size_t first_word(const Digest& digest) {
  std::size_t word = 0;
  std::memcpy(&word, digest.data(), sizeof word);
  return word;
}

}  // namespace

std::size_t Recent::Item::hash() const { return first_word(digest); }

Recent::Item* Recent::find(const Digest& digest) const {
  return by_digest_.find(first_word(digest), [&](const Item& item) { return item.digest == digest; });
}

std::optional<std::string_view> Recent::use(const Digest& digest) {
  const Item* const item = find(digest);
  if (!item) return std::nullopt;
  by_age_.splice(by_age_.end(), by_age_, item->place);
  return item->bytes ? std::string_view{item->bytes.get(), item->size} : std::string_view{};
}

void Recent::add(const Digest& digest, std::string_view bytes) {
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

void Recent::evict_oldest() {
  by_digest_.erase(by_age_.front());
  charged_ -= by_age_.front().size + item_overhead;
  by_age_.pop_front();
}

void Recent::clear() {
  by_digest_ = {};
  by_age_.clear();
  charged_ = 0;
}

}  // namespace cbc::dedup
