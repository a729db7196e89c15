#include "cbc-core/modes/on-demand/ttl_cache.hpp"

#include <fmt/format.h>

#include "cbc-core/cache/digest.hpp"
#include "cbc-core/session/dialogue.hpp"

namespace cbc::demand {
namespace {

// The first message of an entry, which holds its time.
constexpr char stamp_message = '@';
// However slowly a shelf works through what came before.
constexpr std::chrono::seconds longest_lookup{2};

bool has_rows(std::string_view reply) {
  while (true) {
    const wire::Framed framed = wire::next_message(reply, wire::largest_reply);
    const auto* const message = std::get_if<wire::Message>(&framed);
    if (!message || message->type() == wire::reply::data_row) return message != nullptr;
    reply.remove_prefix(message->bytes.size());
  }
}

}  // namespace

class TtlCache::Lookup final : public session::Errand {
 public:
  Lookup(const TtlCache& cache, std::shared_ptr<const cache::Template> of,
         std::shared_ptr<const Shelf::Fetch> fetch)
      : cache_{cache}, of_{std::move(of)}, fetch_{std::move(fetch)} {}

  Outcome advance(TimePoint now) override {
    deadline_ = std::min(deadline_, now + longest_lookup);
    if (!fetch_->is_done && now < deadline_) return Waiting{deadline_};
    auto reply = fetch_->value ? cache_.usable_reply(*fetch_->value, *of_) : std::nullopt;
    if (!reply) return Declined{};
    return Answer{std::move(*reply), true};
  }

  void on_reply(std::optional<wire::Message>) override {}

 private:
  const TtlCache& cache_;
  std::shared_ptr<const cache::Template> of_;
  std::shared_ptr<const Shelf::Fetch> fetch_;
  TimePoint deadline_ = never;
};

void TtlCache::set(bool is_on, const link::CacheTerms& terms) {
  ttl_ = std::chrono::microseconds{terms.ttl_microseconds};
  invalidates_ = terms.invalidates;
  is_on_ = is_on;
}

std::unique_ptr<session::Errand> TtlCache::take(session::Question question, session::Dialogue& dialogue) {
  if (!is_on_ || dialogue.refreshes) return nullptr;
  return std::make_unique<Lookup>(*this, question.query->of,
                                  shelf_of_(dialogue.worker).fetch(shelf_key(question.key), dialogue.wake));
}

// Without invalidation an empty result is not kept, so that a row shows as soon as it is inserted.
void TtlCache::keep(const session::Kept& kept, const session::Worker& worker) {
  const std::string key = shelf_key(kept.key);
  if (kept.of.retired) return;  // The key may be of a later catalog than the reply.
  if (!invalidates_ && !has_rows(kept.reply)) return shelf_of_(worker).erase(key);
  wire::Buffer entry;
  wire::Writer{entry, stamp_message}.int64((kept.sent_at.time_since_epoch() + calendar_offset_) /
                                           std::chrono::nanoseconds{1});
  entry.append(kept.reply);
  shelf_of_(worker).put(key, entry.view(), ttl_);
}

// Also while the cache is off, as its entries may outlast that.
void TtlCache::on_commit(std::span<const std::shared_ptr<const cache::Template>> writers, bool is_unknown) {
  const TimePoint now = Clock::now();
  if (is_unknown) return last_writes_.note_anything(now);
  for (const auto& writer : writers) last_writes_.note(writer->verdict, now);
}

// So that an edge never takes the entries of one that has not yet heard of some DDL.
std::string TtlCache::shelf_key(std::string_view key) {
  const std::lock_guard lock{mutex_};
  if (const auto catalog = templates_.catalog(); catalog != digested_) {
    std::string text = fmt::format("{} {}", catalog->globals().server, catalog->globals().signature);
    for (const auto& [oid, relation] : catalog->relations())
      text += fmt::format(" {}:{}", oid, relation->signature);
    catalog_digest_ = cache::sha256(text).substr(0, 16);
    digested_ = catalog;
  }
  return std::string{catalog_digest_}.append(key);
}

// An entry from the future is of an edge whose clock is ahead.
std::optional<std::string> TtlCache::usable_reply(std::string_view entry, const cache::Template& of) const {
  const wire::Message stamp{entry.substr(0, wire::header_size + sizeof(std::int64_t))};
  const TimePoint asked_at{std::chrono::nanoseconds{wire::Reader{stamp.body()}.int64()} - calendar_offset_};
  const TimePoint now = Clock::now();
  const std::string_view reply = entry.substr(stamp.bytes.size());
  const bool is_usable =
      !of.retired && asked_at <= now && now - asked_at < ttl_.load() && asked_at > purged_at_.load() &&
      (invalidates_ ? !last_writes_.have_overtaken(of.verdict, asked_at) : has_rows(reply));
  return is_usable ? std::optional{std::string{reply}} : std::nullopt;
}

}  // namespace cbc::demand
