#pragma once

#include <map>
#include <mutex>

#include "cbc-core/cache/result_cache.hpp"

namespace cbc::session {

// Stores a result once Applied has reached the state in which it was computed. Only then has the origin
// service vouched for the catalog of that state, or voided the result's ticket. Thread-safe.
class PendingResults {
 public:
  struct Result {
    cache::ResultCache::Ticket ticket;
    std::vector<cache::Tag> tags;
    std::string key;
    std::shared_ptr<const std::string> reply;
    Duration time;

    std::size_t bytes() const { return sizeof *this + key.size() + reply->size(); }
  };

  explicit PendingResults(cache::ResultCache& results) : results_{results} {}

  void add(cache::Ended state, Result result);
  // Zero when the link is lost, which has voided every ticket.
  void on_applied(cache::Ended applied);

 private:
  void store(const Result& result);

  cache::ResultCache& results_;
  std::mutex mutex_;
  std::atomic<cache::Ended> applied_ = 0;
  std::multimap<cache::Ended, Result> waiting_;
  std::size_t bytes_ = 0;
};

}  // namespace cbc::session
