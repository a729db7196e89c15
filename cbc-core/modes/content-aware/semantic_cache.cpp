#include "cbc-core/modes/content-aware/semantic_cache.hpp"

#include "cbc-core/modes/content-aware/evaluator.hpp"

namespace cbc::aware {
namespace {

// The rows that an OFFSET skips must be fetched too.
constexpr std::uint64_t deepest_fetched_offset = 1000;

// For each thread. PostgreSQL allows 100 connections by default.
std::size_t readers_for(std::size_t threads) { return std::clamp<std::size_t>(64 / threads, 1, 4); }

}  // namespace

SemanticCache::SemanticCache(Options options, session::Database& database, const session::Loops& loops,
                             std::function<void(sql::Oid)> follow)
    : options_{std::move(options)},
      plans_{database.templates},
      index_{options_, std::move(follow)},
      consistency_manager_{options_, index_, loops.size() * readers_for(loops.size()),
                           [&gate = database.gate] { gate.ask_for_ping(Clock::now(), [] {}); }} {
  for (const auto& [worker, loop] : loops)
    readers_.try_emplace(worker, *loop, index_, readers_for(loops.size()));
}

// A Source evaluates the misses of one session, one at a time.
class SemanticCache::Source final : public session::ResultSource {
 public:
  Source(SemanticCache& cache, const session::SourceContext& session)
      : cache_{cache}, state_{session.state}, services_{cache.index_,
                                                        cache.readers_.at(&session.worker),
                                                        cache.plans_,
                                                        session.worker,
                                                        session.origin,
                                                        session.wake,
                                                        session.reach_origin,
                                                        session.state} {}

  Outcome answer(session::Request& request, TimePoint now) override {
    if (!request.miss) return Pass{};
    const session::Read& read = request.miss->read;
    if (!evaluator_) start(read);
    Outcome outcome = evaluator_ ? evaluator_->advance(now) : Pass{};
    if (!std::holds_alternative<Wait>(outcome)) evaluator_.reset();
    // Nobody may wait for a reply that is not going to be kept.
    if (std::holds_alternative<Pass>(outcome) && claim(read) != Claim::none) request.miss.reset();
    return outcome;
  }

  // A stored reply would answer every repetition, and the query's rows would never reach the local table.
  Claim claim(const session::Read& read) override {
    const auto planned = cache_.plans_.of(*read.query);
    if (planned->is_top_n && !cache_.options_.caches_top_n) return Claim::discards;
    const auto instance = planned->plan ? Instance::of(planned->plan, read, state_.settings()) : std::nullopt;
    const bool is_fetched = instance && cache_.can_fetch(*instance) && cache_.index_.suits(*instance->plan);
    return is_fetched ? Claim::discards : Claim::none;
  }

 private:
  void start(const session::Read& read) {
    const auto planned = cache_.plans_.of(*read.query);
    if (!planned->plan || (planned->is_top_n && !cache_.options_.caches_top_n)) return;
    auto instance = Instance::of(planned->plan, read, state_.settings());
    if (!instance) return;
    instance->region = {boxes_of(*instance), instance->plan->columns};
    const bool may_fetch = cache_.can_fetch(*instance);
    evaluator_ = std::make_unique<Evaluator>(services_, std::move(*instance), may_fetch);
  }

  SemanticCache& cache_;
  const session::ClientState& state_;
  Evaluator::Services services_;
  std::unique_ptr<Evaluator> evaluator_;
};

std::unique_ptr<session::ResultSource> SemanticCache::source(const session::SourceContext& session) {
  return std::make_unique<Source>(*this, session);
}

bool SemanticCache::can_fetch(const Instance& instance) const {
  return instance.plan->can_fetch && instance.read.may_ask_origin && instance.read.row_limit == 0 &&
         instance.offset <= deepest_fetched_offset &&
         !plans_.is_paused(*instance.read.query->of, instance.fingerprint, Clock::now());
}

}  // namespace cbc::aware
