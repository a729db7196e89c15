#pragma once

#include "cbc-core/modes/content-aware/plan_cache.hpp"
#include "cbc-core/modes/content-aware/store/consistency_manager.hpp"
#include "cbc-core/modes/content-aware/store/reader_pool.hpp"
#include "cbc-core/session/result_source.hpp"

// Content-aware caching, after Amiri, Park, Tewari and Padmanabhan, "DBProxy: A dynamic data cache for Web
// applications" (ICDE 2003). See docs/content-aware.md.
namespace cbc::aware {

// The SemanticCache answers queries from partial copies of the origin's tables. Those that it cannot plan are
// left to the result cache, which matches them exactly.
class SemanticCache {
 public:
  // None of the loops may run any more when this object ends. `follow` asks the origin service for a table's
  // rows, and must not call back. Throws SetupError.
  SemanticCache(Options options, session::Database& database, const session::Loops& loops,
                std::function<void(sql::Oid)> follow);

  void start() { consistency_manager_.start(); }
  bool is_starting() const { return consistency_manager_.is_starting(); }
  CacheIndex& index() { return index_; }
  Statistics statistics() const { return index_.statistics(Clock::now()); }

  std::unique_ptr<session::ResultSource> source(const session::SourceContext& session);
  session::WritePolicy write_policy() const {
    return options_.is_monotonic ? session::WritePolicy::fence_all : session::WritePolicy::fence_writes;
  }

 private:
  class Source;

  bool can_fetch(const Instance& instance) const;

  const Options options_;
  PlanCache plans_;
  CacheIndex index_;
  ConsistencyManager consistency_manager_;
  std::map<const session::Worker*, ReaderPool> readers_;
};

}  // namespace cbc::aware
