#pragma once

#include "cbc-core/modes/content-aware/fetch.hpp"
#include "cbc-core/modes/content-aware/plan_cache.hpp"
#include "cbc-core/modes/content-aware/store/reader_pool.hpp"
#include "cbc-core/session/fence_wait.hpp"

namespace cbc::aware {

// An Evaluator is the paper's query evaluator, for one read: a hit runs on the local table, and a miss is
// fetched.
class Evaluator {
 public:
  using Outcome = session::ResultSource::Outcome;

  struct Services {
    CacheIndex& index;
    ReaderPool& readers;
    PlanCache& plans;
    session::Worker& worker;
    session::Backend& origin;
    const session::Waker& wake;
    const std::function<bool()>& reach_origin;
    const session::ClientState& state;
  };

  Evaluator(const Services& services, Instance instance, bool may_fetch)
      : services_{services}, instance_{std::move(instance)}, may_fetch_{may_fetch} {}

  Outcome advance(TimePoint now);

 private:
  using Pass = session::ResultSource::Pass;
  using Wait = session::ResultSource::Wait;

  std::size_t largest_result() const { return services_.worker.options.largest_result; }
  Outcome look_up(TimePoint now);
  Outcome await_local_result(TimePoint now);
  Outcome reply_from(Rows& rows) const;
  Outcome start_fetch(TimePoint now);
  Outcome await_fetch(TimePoint now);
  Outcome await_fence(TimePoint now);

  const Services& services_;
  Instance instance_;
  bool may_fetch_;
  std::optional<TimePoint> began_at_;

  CacheIndex::Awaited awaited_;
  CacheIndex::Cover cover_;
  std::shared_ptr<ReaderPool::Job> job_;

  std::optional<Fetch> fetch_;
  std::optional<session::FenceWait> fence_;
};

}  // namespace cbc::aware
