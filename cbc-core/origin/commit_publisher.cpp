#include "cbc-core/origin/commit_publisher.hpp"

#include <algorithm>
#include <utility>

namespace cbc::origin {
namespace {

using namespace std::chrono_literals;

constexpr int most_messages_per_read = 2000;
constexpr std::size_t most_invisible_commits = 200'000;
// This limit holds for one commit, and for those that wait to turn visible.
constexpr std::size_t most_image_bytes = 8 << 20;
constexpr auto ddl_alertness = 5s;
constexpr auto forwarding_lasts = 3s;
// A rollback or an asynchronous commit flushes nothing, and so wakes nobody. The database is polled briefly
// after an edge has announced one, and for longer after one has come unannounced.
constexpr auto poll_interval = 1ms;
constexpr auto polling_after_alert = 50ms;
constexpr auto polling_after_surprise = 2s;
// Each look, and the news that follows it, wakes several processes. While commits come faster than one at a
// time, they are gathered for this long. A lone writer never waits.
constexpr auto time_to_gather = 1ms;

}  // namespace

CommitPublisher::CommitPublisher(Io& io, Requests& requests, std::function<void(News)> publish)
    : io_{io}, requests_{requests}, publish_{std::move(publish)} {
  await_earlier_transactions();
  check_catalog();
}

// A transaction that committed before the slot's start, but is not yet visible, would never be announced. No
// edge is served yet, so what turns visible meanwhile is news to nobody.
void CommitPublisher::await_earlier_transactions() {
  const std::uint64_t ours = io_.new_transaction_id();
  for (;;) {
    const Snapshot snapshot = io_.look().snapshot;
    if (snapshot.oldest_running() > ours) break;
    if (requests_.stopping()) throw DatabaseError{"stopped"};
    std::erase_if(invisible_, [&](const Commit& commit) { return snapshot.sees_committed(commit.xid); });
    if (!read_stream(io_.now())) io_.sleep_until(io_.now() + 20ms);
  }
  stream_has_more_ = true;
}

void CommitPublisher::step() {
  wait();
  const TimePoint now = io_.now();
  const Requests::Taken asked = requests_.take();
  limit_images();
  stream_has_more_ = read_stream(now);
  if (asked.is_forwarding || asked.alert) forwarding_until_ = now + forwarding_lasts;
  if (asked.alert) polls_until_ = std::max(polls_until_, now + polling_after_alert);
  if (asked.alert && asked.alert->may_run_ddl) expects_ddl_until_ = now + ddl_alertness;
  if (!invisible_.empty() || asked.round || asked.alert || now >= look_due()) look_at_database(asked, now);
  if (invisible_.empty()) released_ = stream_.position();
  if (invisible_.size() > most_invisible_commits) {
    throw DatabaseError{
        "too many commits wait behind one that is not visible; is a synchronous standby down?"};
  }
  if (wants_check_ && now >= may_check_at_) check_catalog();
  finish_rounds(now);
  if (now >= flush_due()) {
    io_.flush_wal();
    flushed_at_ = io_.now();
  }
}

void CommitPublisher::limit_images() {
  std::size_t held = 0;
  for (const Commit& commit : invisible_) held += commit.image_bytes;
  stream_.allow_images(requests_.wants_images() && held < most_image_bytes ? most_image_bytes : 0);
}

bool CommitPublisher::read_stream(TimePoint now) {
  io_.receive();
  int count = 0;
  for (; count < most_messages_per_read; ++count) {
    const auto message = io_.next_message();
    if (!message) break;
    stream_.take(*message, io_.catalog(), invisible_, now);
  }
  io_.confirm(stream_.position(), now);
  // TLS may hold more that the socket does not show.
  return count > 0;
}

void CommitPublisher::wait() {
  // The server sends each row by itself, and is far quicker if that does not wake us each time.
  if (stream_.is_amid_large_commit() && !stream_has_more_) io_.sleep_until(io_.now() + 2ms);
  if (stream_has_more_) return;
  io_.sleep_until(gathers_until_);
  const TimePoint now = io_.now();
  TimePoint until = std::min({now + 1s, flush_due(), look_due()});
  if (wants_check_) until = std::min(until, may_check_at_);
  // A commit usually turns visible within microseconds, but may wait for a standby for ever.
  if (!invisible_.empty()) {
    until = std::min(until, now + std::clamp<Duration>((now - stream_.last_movement()) / 2, 50us, 5ms));
  }
  io_.await_input(std::max<Duration>(until - now, 0s));
}

// A commit in another database shows only in that the stream has moved on.
TimePoint CommitPublisher::look_due() const {
  const bool may_have_news = stream_.position() > looked_past_ || looked_at_ < polls_until_;
  return may_have_news && looked_at_ < forwarding_until_ ? looked_at_ + poll_interval : never;
}

// The stream delivers a commit before new snapshots see it. Published then, it would let an edge refill
// its cache with the old rows.
void CommitPublisher::look_at_database(const Requests::Taken& asked, TimePoint now) {
  const Io::Look look = io_.look();
  const Snapshot& snapshot = look.snapshot;
  looked_at_ = now;
  const bool has_moved = std::exchange(looked_past_, stream_.position()) < stream_.position();
  const auto visible_end = std::find_if(invisible_.begin(), invisible_.end(), [&](const Commit& commit) {
    return !snapshot.sees_committed(commit.xid);
  });
  const bool saw_commit = !std::all_of(invisible_.begin(), visible_end, std::mem_fn(&Commit::is_ours));
  const bool has_news = rounds_.add({snapshot, look.inserted, now, asked.round, asked.thorough});
  if (has_news || asked.round) watch_catalog();
  if (std::any_of(invisible_.begin(), visible_end, std::mem_fn(&Commit::defies_catalog))) check_catalog();
  std::for_each(invisible_.begin(), visible_end, [this](Commit& commit) { release(std::move(commit)); });
  if (invisible_.size() > 1) gathers_until_ = now + time_to_gather;
  invisible_.erase(invisible_.begin(), visible_end);

  const bool is_surprise =
      has_news && rounds_.waiting().back().unexplained > 0 && look.inserted > look.flushed;
  if (is_surprise) polls_until_ = now + polling_after_surprise;
  // Another database's commit, too, is flushed a moment before it is visible.
  if (has_moved && !saw_commit && invisible_.empty())
    polls_until_ = std::max(polls_until_, now + 2 * poll_interval);
  wants_check_ |= (asked.alert || saw_commit) && now < expects_ddl_until_ && has_unchecked_commits_;
}

void CommitPublisher::release(Commit commit) {
  released_ = std::max(released_, commit.end);
  rounds_.on_released(commit.xid);
  if (commit.is_ours) return;
  has_unchecked_commits_ = true;
  wants_check_ |= commit.tables.empty();  // Most likely DDL.
  auto& changes = news_.progress.changes;
  const bool is_in_doubt =
      !commit.tables.empty() && (commit.defies_catalog || commit.first_row < globals_changed_at_);
  if (is_in_doubt) {
    for (const sql::Oid table : tables_in_doubt(commit))
      changes.push_back(cache::Change::of_whole_table(table));
  }
  for (cache::Change& change : commit.changes) {
    if (is_in_doubt || commit.end <= catalog_changed_at_) change.image.reset();
    changes.push_back(std::move(change));
  }
}

// A row bears the names of the moment when it was written. Its writer's lock keeps the table's name until the
// commit, but the schema can be renamed meanwhile.
std::set<sql::Oid> CommitPublisher::tables_in_doubt(const Commit& commit) const {
  std::set<sql::Oid> tables;
  std::set<std::string_view> in_any_schema;
  for (const auto& [schema, name] : commit.tables) {
    const sql::Relation* const table = io_.catalog().find(schema, name);
    if (table) tables.insert(table->oid);
    if (!table || commit.first_row < globals_changed_at_) in_any_schema.insert(name);
  }
  if (in_any_schema.empty()) return tables;
  for (const auto& [oid, relation] : io_.catalog().relations()) {
    if (in_any_schema.contains(relation->name)) tables.insert(oid);
  }
  return tables;
}

// An edge stores a result only once a round covers it, so the doubt reaches all that this look is about.
void CommitPublisher::watch_catalog() {
  const CatalogWatch::Finding finding = io_.watch_catalog();
  news_.progress.doubt = std::max(news_.progress.doubt, finding.doubt);
  if (!finding.may_have_changed) return;
  // What a check finds may be newer than the watch, which then starts once more. Under a stream of DDL, that
  // is left to the next look.
  for (int tries = 0; tries < 2; ++tries) {
    news_.progress.doubt = std::max(news_.progress.doubt, io_.restart_watch());
    if (!check_catalog()) break;
  }
}

// Checks that nobody is owed take at most a quarter of one connection's time.
bool CommitPublisher::check_catalog() {
  checked_at_ = io_.now();
  news_.catalog = io_.refresh_catalog(checked_at_);
  for (cache::Change& change : io_.take_catalog_changes())
    news_.progress.changes.push_back(std::move(change));
  if (news_.catalog) {
    catalog_changed_at_ = io_.look().inserted;
    if (news_.catalog->globals) globals_changed_at_ = catalog_changed_at_;
    stream_.on_catalog_changed();
    for (Commit& commit : invisible_) commit.defies_catalog = true;
  }
  const TimePoint finished = io_.now();
  may_check_at_ =
      finished + (news_.catalog ? 0s : std::min<Duration>(3 * (finished - checked_at_), oldest_catalog));
  has_unchecked_commits_ = wants_check_ = false;
  const bool has_changed = news_.catalog.has_value();
  publish();
  return has_changed;
}

void CommitPublisher::finish_rounds(TimePoint now) {
  for (; const Rounds::Round* const round = rounds_.complete(released_); rounds_.pop()) {
    ended_ = round->snapshot.ended();
    const bool is_due = round->is_thorough ? has_unchecked_commits_ : now - checked_at_ > oldest_catalog;
    if (round->ping && is_due) {
      publish();
      check_catalog();
    }
    news_.answered_round = std::max(news_.answered_round, round->ping);
  }
  publish();
}

// The stream stops at the last whole record that is flushed. If a round waits for more while the stream is
// silent, a commit of our own flushes the rest.
TimePoint CommitPublisher::flush_due() const {
  const auto& rounds = rounds_.waiting();
  if (rounds.empty() || rounds.front().inserted <= stream_.position() || !invisible_.empty()) return never;
  const bool urgent =
      looked_at_ < forwarding_until_ || rounds.front().is_thorough || rounds.back().is_thorough;
  const bool flushed_in_vain = flushed_at_ > stream_.last_movement();
  return std::max({rounds.front().began_at, stream_.last_movement(), flushed_at_}) +
         (urgent && !flushed_in_vain ? 2ms : 100ms);
}

void CommitPublisher::publish() {
  link::Progress& progress = news_.progress;
  progress.reached = {released_, ended_, has_unchecked_commits_ ? published_.checked : ended_};
  const bool has_news = progress.reached != published_ || progress.doubt != cache::Doubt::none ||
                        news_.catalog || news_.answered_round || !progress.changes.empty();
  // While a large commit is decoded there is none, and edges would take the link for dead.
  const TimePoint now = io_.now();
  if (!has_news && now - published_at_ < 1s) return;
  published_at_ = now;
  published_ = progress.reached;
  publish_(std::exchange(news_, {}));
}

}  // namespace cbc::origin
