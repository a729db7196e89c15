#include "cbc-core/modes/pages/cycle.hpp"

#include "cbc-core/modes/pages/polling.hpp"

namespace cbc::pages {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t most_held_bytes = 128 << 20;

constexpr const char* replayed_position_sql =
    "SELECT pg_catalog.pg_wal_lsn_diff(pg_catalog.pg_last_wal_replay_lsn(), '0/0')";

std::size_t bytes_of(const std::optional<cache::Row>& row) {
  std::size_t bytes = 0;
  if (!row) return bytes;
  for (const cache::Cell& cell : *row) bytes += sizeof cell + (cell.value ? cell.value->size() : 0);
  return bytes;
}

// A catalog is seldom sent, so its size in the link's form will do.
std::size_t bytes_of(const link::ToEdge& news) {
  std::size_t bytes = sizeof news;
  if (const auto* const progress = std::get_if<link::Progress>(&news)) {
    for (const cache::Change& change : progress->changes)
      bytes += sizeof change + bytes_of(change.before) + bytes_of(change.after);
  } else if (std::holds_alternative<sql::CatalogUpdate>(news)) {
    wire::Buffer written;
    link::write(written, news);
    bytes += written.size();
  }
  return bytes;
}

// The instance's own conditions have been compared with the changed row, and there are no others.
bool is_decided(const Instance& instance, const std::vector<cache::Tag>& hit_tags) {
  return instance.of().verdict.reads.size() == 1 &&
         std::any_of(instance.tags.begin(), instance.tags.end(), [&](cache::Tag tag) {
           return std::binary_search(hit_tags.begin(), hit_tags.end(), tag);
         });
}

}  // namespace

Cycle::Cycle(net::Loop& loop, Duration shortest, Services services)
    : shortest_{shortest},
      services_{std::move(services)},
      next_cycle_{loop, [this] { begin(); }},
      next_look_{loop, [this] { await_replica(); }} {}

template <typename Job, typename Next>
void Cycle::on_replica(Job job, Next next) {
  services_.submit([this, job, next, start = starts_](BlockingConnection& replica) -> std::function<void()> {
    return [this, next, start, result = job(replica)] {
      if (start == starts_) next(result);
    };
  });
}

// A catalog may be ahead of the position that comes with it. The answer to a later ping is not.
bool Cycle::hold(link::ToEdge news) {
  if (std::holds_alternative<sql::CatalogUpdate>(news))
    awaited_ping_ = services_.followed.gate.ask_for_ping(Clock::now(), [] {});
  if (const auto* const pong = std::get_if<link::Pong>(&news); pong && pong->id >= awaited_ping_)
    awaited_ping_ = 0;
  if (const auto* const progress = std::get_if<link::Progress>(&news)) {
    held_position_ = progress->reached.rows;
  }
  held_bytes_ += bytes_of(news);
  held_.push_back(std::move(news));
  schedule();
  return held_bytes_ <= most_held_bytes;
}

void Cycle::start_over() {
  ++starts_;
  held_.clear();
  batch_.clear();
  held_bytes_ = held_position_ = replayed_ = awaited_ping_ = polls_under_way_ = 0;
  is_running_ = false;
  next_look_.set(never);
}

void Cycle::schedule() {
  if (!is_running_) next_cycle_.set(began_at_ + shortest_);
}

void Cycle::begin() {
  if (held_.empty() || awaited_ping_ != 0) return;
  is_running_ = true;
  began_at_ = Clock::now();
  batch_ = std::exchange(held_, {});
  held_bytes_ = 0;
  needed_ = held_position_;
  await_replica();
}

void Cycle::await_replica() {
  if (replayed_ >= needed_) return decide();
  on_replica([](BlockingConnection& replica) { return replica.query(replayed_position_sql)[0].number(0); },
             [this](cache::Position replayed) {
               replayed_ = replayed;
               if (replayed_ >= needed_) return decide();
               const TimePoint now = Clock::now();
               next_look_.set(now + std::clamp<Duration>((now - began_at_) / 4, 2ms, 100ms));
             });
}

// A subscription is confirmed only after the batch's changes, which a query that left before may lack.
void Cycle::decide() {
  session::Database& followed = services_.followed;
  std::vector<cache::Tag> tags;
  has_changes_ = false;
  for (link::ToEdge& news : batch_) {
    if (auto* const progress = std::get_if<link::Progress>(&news); progress && !progress->changes.empty()) {
      const auto hit = followed.templates.match(std::exchange(progress->changes, {}), Clock::now());
      tags.insert(tags.end(), hit.begin(), hit.end());
      has_changes_ = true;
    }
    if (std::holds_alternative<sql::CatalogUpdate>(news)) services_.apply(news);
  }
  std::sort(tags.begin(), tags.end());
  followed.results.drop(tags);
  for (link::ToEdge& news : batch_) {
    if (std::holds_alternative<link::Subscribed>(news)) services_.apply(news);
  }
  services_.store.remove_pages_of([](const cache::Template& of) { return of.retired.load(); });

  std::map<const cache::Template*, std::vector<PageStore::Suspect>> undecided;
  for (PageStore::Suspect& suspect : services_.store.suspects(tags)) {
    if (!suspect.instance->rows || is_decided(*suspect.instance, tags)) {
      services_.invalidate(suspect.page);
    } else {
      undecided[&suspect.instance->of()].push_back(std::move(suspect));
    }
  }
  for (const auto& [of, suspects] : undecided) poll(suspects);
  if (undecided.empty()) finish();
}

// Many pages may have the same instance, which is asked once.
void Cycle::poll(const std::vector<PageStore::Suspect>& suspects) {
  Instances distinct;
  std::vector<std::vector<PageStore::Id>> pages;
  std::map<std::pair<std::string_view, std::string_view>, std::size_t> places;
  for (const auto& [page, instance] : suspects) {
    std::size_t& place =
        places.try_emplace({instance->query->bare_text, instance->arguments}, distinct.size()).first->second;
    if (place < distinct.size() && (distinct[place]->rows != instance->rows ||
                                    distinct[place]->parameter_types != instance->parameter_types))
      place = distinct.size();
    if (place == distinct.size()) {
      distinct.push_back(instance);
      pages.emplace_back();
    }
    pages[place].push_back(page);
  }
  ++polls_under_way_;
  ++polling_queries_;
  on_replica([distinct](BlockingConnection& replica) { return Poll{distinct}.run(replica); },
             [this, pages](const std::vector<bool>& is_same) {
               for (std::size_t i = 0; i < pages.size(); ++i) {
                 if (!is_same[i]) std::for_each(pages[i].begin(), pages[i].end(), services_.invalidate);
               }
               if (--polls_under_way_ == 0) finish();
             });
}

// A cycle without changes says nothing of how long the next write will take, unless writes have ceased.
void Cycle::finish() {
  for (link::ToEdge& news : std::exchange(batch_, {})) {
    if (std::holds_alternative<link::Pong>(news)) services_.apply(news);
  }
  const Duration took = Clock::now() - began_at_;
  const double weight = std::min<double>(0.5, std::max(took, shortest_) / 1.5s) / (has_changes_ ? 1 : 8);
  length_ += std::chrono::duration_cast<Duration>(weight * (took - length_));
  ++finished_;
  is_running_ = false;
  schedule();
}

Duration Cycle::length(TimePoint now) const {
  return is_running_ ? std::max(length_, now - began_at_) : length_;
}

}  // namespace cbc::pages
