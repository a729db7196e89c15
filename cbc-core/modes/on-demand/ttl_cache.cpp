#include "cbc-core/modes/on-demand/ttl_cache.hpp"

#include <fmt/format.h>

#include "cbc-core/cache/digest.hpp"

namespace cbc::demand {
namespace {

// The first message of an entry, which holds its time.
constexpr char stamp_message = '@';
// However slowly a storage engine works through what came before.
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

// A Source is one session's use of the cache, which takes the place of the result cache's entries.
class TtlCache::Source final : public session::ResultSource {
 public:
  Source(TtlCache& cache, StorageEngine& storage, const session::Waker& wake)
      : cache_{cache}, storage_{storage}, wake_{wake} {}

  Outcome answer(session::Request& request, TimePoint now) override {
    if (!fetch_) {
      if (!request.miss || !cache_.is_on_ || refreshes_) return Pass{};
      fetch_ = storage_.fetch(cache_.storage_key(request.miss->entry.key), wake_);
      deadline_ = now + longest_lookup;
    }
    if (!fetch_->is_done && now < deadline_) return Wait{deadline_};
    const auto fetch = std::move(fetch_);
    auto reply =
        fetch->value ? cache_.usable_reply(*fetch->value, *request.miss->read.query->of) : std::nullopt;
    if (!reply) return Pass{};
    return session::Result::of(session::Result::Kind::hit, std::move(*reply));
  }

  Claim claim(const session::Read&) override { return cache_.is_on_ ? Claim::keeps : Claim::is_off; }

  // Without invalidation an empty result is not kept, so that a row shows as soon as it is inserted.
  void keep(const cache::Template& of, std::string_view key, std::string_view reply,
            TimePoint sent_at) override {
    const std::string name = cache_.storage_key(key);
    if (of.retired) return;  // The name may be of a later catalog than the reply.
    if (!cache_.invalidates_ && !has_rows(reply)) return storage_.erase(name);
    wire::Buffer entry;
    wire::Writer{entry, stamp_message}.int64((sent_at.time_since_epoch() + cache_.calendar_offset_) /
                                             std::chrono::nanoseconds{1});
    entry.append(reply);
    storage_.put(name, entry.view(), cache_.ttl_);
  }

  void on_directive(const session::Directive& directive) override {
    if (directive.name == "refresh") refreshes_ = directive.value == "on";
  }

 private:
  TtlCache& cache_;
  StorageEngine& storage_;
  const session::Waker& wake_;
  bool refreshes_ = false;  // The client has asked for results that are not from this cache.
  std::shared_ptr<const StorageEngine::Fetch> fetch_;
  TimePoint deadline_;
};

std::unique_ptr<session::ResultSource> TtlCache::source(StorageEngine& storage, const session::Waker& wake) {
  return std::make_unique<Source>(*this, storage, wake);
}

void TtlCache::set(bool is_on, const link::CacheTerms& terms) {
  ttl_ = std::chrono::microseconds{terms.ttl_microseconds};
  invalidates_ = terms.invalidates;
  is_on_ = is_on;
}

// It also counts while the cache is off, as the entries may outlast that.
void TtlCache::on_commit(const session::WriteReport& report) {
  const TimePoint now = Clock::now();
  if (report.is_unknown) return last_writes_.note_anything(now);
  for (const auto& writer : report.writers) last_writes_.note(writer->verdict, now);
}

// So that an edge never takes the entries of one that has not yet heard of some DDL.
std::string TtlCache::storage_key(std::string_view key) {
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
