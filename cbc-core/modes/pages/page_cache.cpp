#include "cbc-core/modes/pages/page_cache.hpp"

#include <spdlog/spdlog.h>

namespace cbc::pages {
namespace {

constexpr std::chrono::seconds period{1};
constexpr std::chrono::seconds longest_memory_of_a_response{30};

// A text may be long, and types outlive their templates. Two that share a hash only share a place.
std::string type_of(const cache::Template& of) { return std::to_string(cache::KeyHash{}(of.text) >> 16); }

std::set<std::string> counted_types_of(const Instances& instances) {
  std::set<std::string> types;
  for (const auto& instance : instances) {
    if (instance->of().is_counted) types.insert(type_of(instance->of()));
  }
  return types;
}

bool reads_a_table(const Instances& instances) {
  return std::any_of(instances.begin(), instances.end(),
                     [](const auto& instance) { return !instance->of().verdict.reads.empty(); });
}

}  // namespace

PageCache::PageCache(net::Loop& loop, Options options, const Endpoint& replica, session::Database& followed,
                     Link link)
    : options_{std::move(options)},
      followed_{followed},
      link_{std::move(link)},
      sniffer_{followed, submitter()},
      cycle_{loop,
             options_.shortest_cycle,
             {followed, store_, submitter(), link_.apply, [this](PageStore::Id id) { invalidate(id); }}},
      next_period_{loop, [this] { adapt(); }},
      replica_{loop,
               options_.replica_database,
               replica,
               {[this](PollingSettings polling) {
                  sniffer_.set_polling_settings(std::move(polling));
                  counts_.outage.clear();
                  if (std::exchange(has_lost_replica_, false)) link_.restart("the replica has returned");
                },
                [this](const std::string& reason) { on_replica_lost(reason); }}} {
  adapt();
}

ReplicaWorker::Submit PageCache::submitter() {
  return [this](ReplicaWorker::Job job) { replica_.submit(std::move(job)); };
}

// It may come back at an earlier point of the WAL, so nothing that was learned can stay.
void PageCache::on_replica_lost(const std::string& reason) {
  sniffer_.set_polling_settings(std::nullopt);
  if (std::exchange(counts_.outage, reason) != reason)
    spdlog::warn("no page is cached without the replica: {}", reason);
  if (!std::exchange(has_lost_replica_, true)) link_.restart("the replica is away");
}

bool PageCache::hold(link::ToEdge news) { return has_lost_replica_ || cycle_.hold(std::move(news)); }

void PageCache::start_over() {
  cycle_.start_over();
  purge();
}

void PageCache::purge() {
  store_.clear();
  for (auto& [id, fetch] : fetches_) fetch.is_overtaken = true;
}

void PageCache::set_limits(cache::Limits limits, std::size_t largest_page) {
  store_.set_limits(limits);
  largest_page_ = largest_page;
}

std::shared_ptr<const Page> PageCache::find(const Request& request, const RequestTerms& terms) {
  const TimePoint now = Clock::now();
  auto page = terms.may_use && followed_.gate.is_open(now) ? store_.find(request) : nullptr;
  if (!page || now - page->born_at > terms.oldest || page->expires_at - now <= terms.least_life_left)
    return nullptr;
  const auto is_retired = [](const auto& instance) { return instance->of().retired.load(); };
  if (std::any_of(page->instances.begin(), page->instances.end(), is_retired)) return nullptr;
  for (const auto& instance : page->instances) instance->of().hits.fetch_add(1, std::memory_order_relaxed);
  counts_.hits += page->is_counted;
  note_demand(counted_types_of(page->instances), page->cost);
  return page;
}

Sniffer::PageId PageCache::begin_fetch(const Request& request) {
  return fetches_.try_emplace(sniffer_.open(), Fetch{resource_of(request), Clock::now()}).first->first;
}

void PageCache::end_fetch(Sniffer::PageId id, const Request& request, const RequestTerms& terms,
                          const Response* response) {
  const Fetch fetch = std::move(fetches_.extract(id).mapped());
  Findings findings = sniffer_.close(id);
  const Duration time = Clock::now() - fetch.began_at;
  const std::set<std::string> types = counted_types_of(findings.instances);
  const bool is_counted = findings.instances.empty() || !types.empty();
  ResponseTime& kind = findings.used_origin ? at_origin_ : at_replica_;
  kind.sum += is_counted ? time : Duration{};
  kind.count += is_counted;
  if (changes_resource(request, response)) {
    store_.invalidate_resource(fetch.resource);
    for (auto& [other_id, other] : fetches_) other.is_overtaken |= other.resource == fetch.resource;
  }

  const auto offer = response && terms.may_store ? terms_of(*response, Calendar::now() - time) : std::nullopt;
  // A page that reads no table depends on something else, so only the site can say how long it lasts.
  const bool is_cacheable = offer && findings.are_complete && response->body().size() <= largest_page_ &&
                            (offer->lifetime || reads_a_table(findings.instances));
  (is_cacheable ? counts_.misses : counts_.uncacheable) += is_counted;
  if (is_cacheable) {
    const std::size_t hash = cache::KeyHash{}(fetch.resource + variant_of(request, offer->varies_by));
    note_demand(types, std::exchange(recent_[hash % recent_.size()], hash) == hash ? time : Duration{});
  }
  auto body = is_cacheable && !fetch.is_overtaken && may_store(findings.instances) ? response->body().text()
                                                                                   : std::nullopt;
  if (!body) {
    // What the site has now said replaces what it said before, unless it has failed.
    if (response && response->result_int() < 500 && terms.is_shareable) store_.withdraw(request);
    return;
  }
  const TimePoint born_at = fetch.began_at - offer->age;
  const TimePoint expires_at = std::min(born_at + offer->lifetime.value_or(options_.longest_life),
                                        fetch.began_at + options_.longest_life);
  store_.insert(request, offer->varies_by,
                std::make_shared<const Page>(
                    Page{stored_head_of(*response), std::make_shared<const std::string>(std::move(*body)),
                         born_at, expires_at, time, std::move(findings.instances), is_counted}));
}

void PageCache::note_demand(const std::set<std::string>& types, Duration saving) {
  for (const std::string& type : types) types_.on_request(type, saving);
}

bool PageCache::may_store(const Instances& instances) const {
  return options_.query_types != 0U &&
         std::all_of(instances.begin(), instances.end(), [this](const auto& instance) {
           return followed_.results.is_valid(instance->ticket, instance->tags) &&
                  (!instance->of().is_counted || types_.is_cached(type_of(instance->of())));
         });
}

void PageCache::invalidate(PageStore::Id id) {
  const auto page = store_.invalidate(id);
  for (const std::string& type : counted_types_of(page ? page->instances : Instances{}))
    types_.on_invalidated(type, page->cost);
}

void PageCache::ResponseTime::end_period(TimePoint now) {
  if (now - seen_at > longest_memory_of_a_response) mean = {};
  if (count == 0) return;
  const Duration latest = std::exchange(sum, {}) / std::exchange(count, 0);
  mean = mean == Duration{} ? latest : (mean + latest) / 2;
  seen_at = now;
}

// A step shows in the second cycle after it. A cycle is never shortened below the pause between two.
void PageCache::adapt() {
  const TimePoint now = Clock::now();
  at_origin_.end_period(now);
  at_replica_.end_period(now);
  counts_.response_time = std::max(at_origin_.mean, at_replica_.mean);
  if (cycle_.finished() >= cycles_at_last_step_ + 2 && types_.known() > 0) {
    policy_.adjust(std::max(counts_.response_time, options_.shortest_cycle), cycle_.length(now),
                   types_.known());
    cycles_at_last_step_ = cycle_.finished();
  }
  const auto listed = types_.choose(options_.query_types.value_or(policy_.types()), now);
  const std::set<std::string> dismissed{listed.begin(), listed.end()};
  store_.remove_pages_of([&](const cache::Template& of) { return dismissed.contains(type_of(of)); });
  store_.remove_expired(now);
  next_period_.set(now + period);
}

Statistics PageCache::statistics() const {
  Statistics now = counts_;
  now.polling_queries = cycle_.polling_queries();
  now.known_types = types_.known();
  now.cached_types = types_.cached();
  now.cycle = cycle_.length(Clock::now());
  now.store = store_.totals();
  return now;
}

}  // namespace cbc::pages
