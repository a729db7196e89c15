#pragma once

#include <array>
#include <deque>
#include <mutex>

#include "cbc-core/cache/tiers.hpp"
#include "cbc-core/cache/trace.hpp"
#include "cbc-core/cache/validity.hpp"
#include "cbc-core/wire/buffer.hpp"

namespace cbc::cache {

// A ResultCache holds one edge's results, split by key over stores with a lock each. It never stores one that
// a change has overtaken, and is thread-safe.
class ResultCache {
 public:
  struct Layout {
    Limits memory;
    std::size_t store_count = 1;
    const Policy* policy = &policies().front();
    ResultFiles* files = nullptr;
    Limits disk;
    Trace* trace = nullptr;
  };

  // A Ticket is taken before a query is sent. It tells later whether a change may have overtaken the result.
  struct Ticket {
    std::shared_ptr<const Template> of;
    bool subscribed = false;
    std::uint64_t generation = 0;
    std::uint64_t drop_count = 0;
  };

  explicit ResultCache(const Layout& layout);

  // Appends the reply, and returns its template. Null for a miss. An entry that has a validity is served
  // only if that contains `needs`.
  std::shared_ptr<const Template> serve(std::string_view key, wire::Buffer& output,
                                        std::span<const Span> needs = {});

  // Like a hit, this counts as a use.
  bool contains(std::string_view key);

  Ticket ticket(std::shared_ptr<const Template> of) const;
  // The count serves as a ticket for what depends on the catalog alone: ask later if a doubt has come since.
  std::uint64_t drop_count() const { return drop_count_; }
  bool is_in_doubt(std::uint64_t drop_count, Doubt least) const {
    return last_doubt_[static_cast<std::size_t>(least)] > drop_count;
  }
  bool is_in_doubt(std::uint64_t drop_count, const Template& of) const {
    return is_in_doubt(drop_count, of.dialect.can_shadow() ? Doubt::names : Doubt::results);
  }
  bool is_valid(const Ticket& ticket, std::span<const Tag> tags) const;
  // Each miss ends in one of these two.
  void store(const Ticket& ticket, std::span<const Tag> tags, std::string_view key, std::string_view reply,
             Duration time);
  void note_unstored(const Template& of) const;

  // Called by one thread at a time.
  void drop(std::span<const Tag> tags);
  // No result that is under way, and that the doubt is about, will be stored.
  void void_tickets(Doubt doubt);
  void clear();
  void set_limits(Limits memory, Limits disk);
  // Call it before setting limits whose shares would be too small. With fewer stores, the cache is emptied.
  void use_at_most(std::size_t store_count);

  Tiers::Totals totals() const;

 private:
  struct alignas(64) Shard {
    explicit Shard(const Layout& layout) : tiers{*layout.policy, layout.files} {}

    mutable std::mutex mutex;
    Tiers tiers;
  };

  Shard& shard_of(std::string_view key) {
    return shards_[(KeyHash{}(key) >> 32) % in_use_.load(std::memory_order_relaxed)];
  }

  std::deque<Shard> shards_;
  std::atomic<std::size_t> in_use_;
  Trace* trace_;
  std::atomic<std::uint64_t> drop_count_ = 0;
  // For each kind of doubt, the drop that last stood for it.
  std::array<std::atomic<std::uint64_t>, 4> last_doubt_{};
  // For each class of tags, the drop that last named one. Sharing a class can only refuse too much.
  std::vector<std::atomic<std::uint64_t>> last_drop_;
};

}  // namespace cbc::cache
