#pragma once

#include "cbc-core/modes/on-demand/last_writes.hpp"
#include "cbc-core/modes/on-demand/options.hpp"
#include "cbc-core/modes/on-demand/storage_engine.hpp"
#include "cbc-core/session/result_source.hpp"

namespace cbc::demand {

// The TtlCache keeps results for a time, whatever is written elsewhere. An entry is the time at which its
// query left, and the reply. Nothing drops one: it is judged when it is fetched.
class TtlCache {
 public:
  explicit TtlCache(const cache::TemplateRegistry& templates) : templates_{templates} {}

  void set(bool is_on, const link::CacheTerms& terms);
  void purge() {
    purged_at_ = Clock::now();
    last_writes_.forget_until(purged_at_);
  }

  std::unique_ptr<session::ResultSource> source(StorageEngine& storage, const session::Waker& wake);
  void on_commit(const session::WriteReport& report);

 private:
  class Source;

  std::string storage_key(std::string_view key);
  std::optional<std::string> usable_reply(std::string_view entry, const cache::Template& of) const;

  const cache::TemplateRegistry& templates_;
  std::atomic<bool> is_on_ = false;
  std::atomic<bool> invalidates_ = false;
  std::atomic<Duration> ttl_{};
  std::atomic<TimePoint> purged_at_ = TimePoint::min();
  LastWrites last_writes_{Clock::now()};
  // Entries carry calendar time, for other edges. Read once, so that setting the clock changes no age.
  const Duration calendar_offset_ =
      std::chrono::system_clock::now().time_since_epoch() - Clock::now().time_since_epoch();

  std::mutex mutex_;
  std::shared_ptr<const sql::Catalog> digested_;
  std::string catalog_digest_;
};

}  // namespace cbc::demand
