#include "cbc-core/modes/content-aware/semantic_cache.hpp"

#include "cbc-core/modes/content-aware/evaluator.hpp"

namespace cbc::aware {
namespace {

// The rows that an OFFSET skips must be fetched too.
constexpr std::uint64_t deepest_fetched_offset = 1000;

// For each thread. PostgreSQL allows 100 connections by default.
std::size_t seats_for(std::size_t threads) { return std::clamp<std::size_t>(64 / threads, 1, 4); }

}  // namespace

SemanticCache::SemanticCache(Options options, session::Database& shared, const session::Loops& loops,
                             std::function<void(sql::Oid)> follow)
    : options_{std::move(options)},
      plans_{shared.templates},
      index_{options_, std::move(follow)},
      keeper_{options_, index_, loops.size() * seats_for(loops.size()),
              [&gate = shared.gate] { gate.ask_for_ping(Clock::now(), [] {}); }} {
  for (const auto& [worker, loop] : loops)
    readers_.try_emplace(worker, *loop, index_, seats_for(loops.size()));
  shared.deputy = this;
  shared.holds_reads = options_.is_monotonic;
}

std::unique_ptr<session::Errand> SemanticCache::take(session::Question question,
                                                     session::Dialogue& dialogue) {
  const auto planned = plans_.of(*question.query);
  if (!planned->plan || (planned->is_top_n && !options_.caches_top_n)) return nullptr;
  auto instance = Instance::of(planned->plan, std::move(question), dialogue.settings);
  if (!instance) return nullptr;
  instance->region = {boxes_of(*instance), instance->plan->columns};
  const bool may_fetch = can_fetch(*instance);
  return std::make_unique<Evaluator>(Evaluator::Services{index_, readers_.at(&dialogue.worker), plans_},
                                     dialogue, std::move(*instance), may_fetch);
}

// A stored reply would answer every repetition, and the query's rows would never reach the local table.
bool SemanticCache::claims(const session::Question& question, const session::Settings& settings) {
  const auto planned = plans_.of(*question.query);
  if (planned->is_top_n && !options_.caches_top_n) return true;
  const auto instance = planned->plan ? Instance::of(planned->plan, question, settings) : std::nullopt;
  return instance && can_fetch(*instance) && index_.suits(*instance->plan);
}

bool SemanticCache::can_fetch(const Instance& instance) const {
  return instance.plan->can_fetch && instance.question.may_ask_origin && instance.question.row_limit == 0 &&
         instance.offset <= deepest_fetched_offset &&
         !plans_.is_paused(*instance.question.query->of, instance.fingerprint, Clock::now());
}

}  // namespace cbc::aware
