#pragma once

#include "cbc-core/modes/pages/cycle.hpp"
#include "cbc-core/modes/pages/policy.hpp"
#include "cbc-core/modes/pages/sniffer.hpp"

// Page caching, after Li, Po, Hsiung, Candan and Agrawal, "Engineering and Hosting Adaptive
// Freshness-Sensitive Web Applications on Data Centers" (WWW 2003). See docs/pages.md.
namespace cbc::pages {

struct Statistics {
  Duration assured_freshness() const { return std::max(response_time, cycle); }

  std::uint64_t hits = 0;
  std::uint64_t misses = 0;  // These pages could be stored if their query types were cached.
  std::uint64_t uncacheable = 0;
  std::uint64_t polling_queries = 0;
  std::uint64_t known_types = 0;
  std::uint64_t cached_types = 0;
  Duration response_time{};
  Duration cycle{};
  cache::Store::Totals store;
  std::string outage;  // It says why there is no connection to the replica.
};

// The PageCache decides which pages are served and stored. All but its sniffer lives on the link's loop.
class PageCache {
 public:
  struct Link {
    std::function<void(link::ToEdge&)> apply;
    // Drops the link, which ends in start_over().
    std::function<void(const std::string& reason)> restart;
  };

  PageCache(net::Loop& loop, Options options, const Endpoint& replica, session::Database& followed,
            Link link);

  std::shared_ptr<const Page> find(const Request& request, const RequestTerms& terms);
  Sniffer::PageId begin_fetch(const Request& request);
  // `response` is null if none came. It is as it will be passed on.
  void end_fetch(Sniffer::PageId id, const Request& request, const RequestTerms& terms,
                 const Response* response);

  // False if too much is held.
  bool hold(link::ToEdge news);
  void start_over();
  void purge();
  void set_limits(cache::Limits limits, std::size_t largest_page);

  Sniffer& sniffer() { return sniffer_; }
  Statistics statistics() const;

 private:
  // A request that is with the site.
  struct Fetch {
    std::string resource;
    TimePoint began_at;
    bool is_overtaken = false;
  };

  // The mean of the recent periods that had any.
  struct ResponseTime {
    void end_period(TimePoint now);

    Duration sum{};
    int count = 0;
    Duration mean{};
    TimePoint seen_at;
  };

  ReplicaWorker::Submit submitter();
  void on_replica_lost(const std::string& reason);
  void note_demand(const std::set<std::string>& types, Duration saving);
  bool may_store(const Instances& instances) const;
  void invalidate(PageStore::Id id);
  void adapt();

  const Options options_;
  session::Database& followed_;
  Link link_;
  std::size_t largest_page_ = 0;
  PageStore store_;
  std::map<Sniffer::PageId, Fetch> fetches_;
  QueryTypes types_;
  AdaptivePolicy policy_;
  Sniffer sniffer_;
  Cycle cycle_;
  Statistics counts_{.outage = "not connected yet"};
  bool has_lost_replica_ = false;
  // The hashes of resources that were asked for lately.
  std::vector<std::size_t> recent_ = std::vector<std::size_t>(1 << 16);
  ResponseTime at_origin_;
  ResponseTime at_replica_;
  std::uint64_t cycles_at_last_step_ = 0;
  net::Timer next_period_;
  ReplicaWorker replica_;  // Last, as its thread uses the others.
};

}  // namespace cbc::pages
