#include "cbc-core/origin/commit_publisher.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <limits>

#include "cbc-core/tests/sample_catalog.hpp"

namespace cbc::origin {
namespace {

// A ScriptedOrigin plays the server and the clock for a CommitPublisher, and notes what edges are told. It
// fails the test at any news that shows a row too early, or that vouches for a row which was never told.
class ScriptedOrigin final : public CommitPublisher::Io {
 public:
  // Afterwards the catalog has been told and one ping answered, and the next transaction is 101.
  void start() {
    publisher_.emplace(*this, requests_, [this](const News& news) { on_news(news); });
    ping();
    run();
  }

  // Returns what was told meanwhile. Each step that waits takes a millisecond.
  std::vector<std::string> run(int steps = 10) {
    const auto before = std::ssize(told);
    for (int step = 0; step < steps; ++step) publisher_->step();
    return std::vector<std::string>(told.begin() + before, told.end());
  }

  void ping(const link::Ping& request = {}) { requests_.ping(request); }

  // The commit is in the WAL, but no snapshot sees it before show(). The row's id is the transaction's.
  std::uint32_t log_insert(std::string_view table = "item") {
    append_line(fmt::format("table public.{}: INSERT: id[integer]:{} shelf[integer]:1 name[text]:'a'", table,
                            next_xid_));
    const std::uint32_t xid = log_commit();
    running_.insert(xid);
    if (table == "item") untold_[xid] = {wal_end_};
    return xid;
  }

  void show(std::uint32_t xid) {
    running_.erase(xid);
    if (untold_.contains(xid)) untold_[xid].ended = next_xid_ - running_.size();
  }

  void create_table(sql::Oid oid, const std::string& name) {
    sql::Relation table = item_relation();
    table.oid = oid;
    table.name = name;
    unread_ddl_ = sql::CatalogUpdate{.changed = {table}};
    log_commit();
  }

  // A rollback writes WAL, but the stream does not pass it before something is flushed.
  void roll_back() {
    ++next_xid_;
    wal_end_ += 10;
  }

  std::vector<std::string> told;
  bool stream_is_stalled = false;
  bool watch_misses_ddl = false;
  int flushes = 0;
  int server_calls = 0;
  int failing_call = std::numeric_limits<int>::max();

 private:
  struct Write {
    cache::Position end = 0;
    cache::Ended ended = std::numeric_limits<cache::Ended>::max();  // The first state that shows it.
  };

  TimePoint now() const override { return clock_; }
  void sleep_until(TimePoint when) override { clock_ = std::max(clock_, when); }
  void await_input(Duration /*timeout*/) override { clock_ += std::chrono::milliseconds{1}; }

  Look look() override {
    call_server();
    const std::uint32_t oldest = running_.empty() ? next_xid_ : *running_.begin();
    last_snapshot_.emplace(fmt::format("{}:{}:{}", oldest, next_xid_, fmt::join(running_, ",")));
    return {*last_snapshot_, wal_end_, wal_end_};
  }

  std::uint64_t new_transaction_id() override {
    call_server();
    return next_xid_++;
  }

  void flush_wal() override {
    call_server();
    ++flushes;
    append_line("message: transactional: 1 prefix: cbc-proxy, sz: 0 content:");
    log_commit();
  }

  cache::Position stream_start() const override { return wal_end_; }
  void receive() override { call_server(); }
  void confirm(cache::Position /*position*/, TimePoint /*at*/) override { call_server(); }

  std::optional<StreamMessage> next_message() override {
    call_server();
    if (stream_is_stalled || lines_sent_ == lines_.size()) return std::nullopt;
    const auto& [at, line] = lines_[lines_sent_++];
    return StreamMessage{at, line};
  }

  CatalogWatch::Finding watch_catalog() override {
    call_server();
    return {.may_have_changed = unread_ddl_.has_value() && !watch_misses_ddl};
  }

  cache::Doubt restart_watch() override {
    call_server();
    return cache::Doubt::results;
  }

  std::optional<sql::CatalogUpdate> refresh_catalog(TimePoint /*at*/) override {
    call_server();
    if (unread_ddl_) catalog_.apply(*unread_ddl_);
    return std::exchange(unread_ddl_, std::nullopt);
  }

  std::vector<cache::Change> take_catalog_changes() override { return {}; }
  const sql::Catalog& catalog() const override { return catalog_; }

  void call_server() {
    if (++server_calls == failing_call) throw DatabaseError{"the script fails here"};
  }

  void append_line(const std::string& line) {
    wal_end_ += 10;
    lines_.emplace_back(wal_end_, line);
  }

  std::uint32_t log_commit() {
    append_line(fmt::format("COMMIT {}", next_xid_));
    return next_xid_++;
  }

  void on_news(const News& news) {
    EXPECT_LT(server_calls, failing_call) << "news follows a failure";
    if (news.catalog) told.emplace_back("catalog");
    for (const cache::Change& change : news.progress.changes) on_change(change);
    if (news.answered_round) told.push_back(fmt::format("pong {}", news.answered_round));
    for (const auto& [xid, write] : untold_) {
      EXPECT_LT(news.progress.reached.rows, write.end) << xid;
      EXPECT_LT(news.progress.reached.ended, write.ended) << xid;
    }
  }

  void on_change(const cache::Change& change) {
    if (!change.after) return told.push_back(fmt::format("table {}", change.table));
    const auto xid = static_cast<std::uint32_t>(std::stoul(change.after->at(0).value.value()));
    EXPECT_TRUE(last_snapshot_.value().sees_committed(xid)) << xid;
    untold_.erase(xid);
    told.push_back(fmt::format("row {}", xid));
  }

  TimePoint clock_{std::chrono::hours{1}};
  std::uint32_t next_xid_ = 100;
  std::set<std::uint32_t> running_;
  std::optional<Snapshot> last_snapshot_;
  cache::Position wal_end_ = 1000;
  std::deque<std::pair<cache::Position, std::string>> lines_;
  std::size_t lines_sent_ = 0;
  std::optional<sql::CatalogUpdate> unread_ddl_ = sample_catalog();
  sql::Catalog catalog_;
  std::map<std::uint32_t, Write> untold_;
  Requests requests_;
  std::optional<CommitPublisher> publisher_;
};

class CommitPublisherTest : public testing::Test {
 protected:
  CommitPublisherTest() { script.start(); }

  ScriptedOrigin script;
};

TEST_F(CommitPublisherTest, TheCatalogComesFirst) {
  EXPECT_THAT(script.told, testing::ElementsAre("catalog", "pong 1"));
}

TEST_F(CommitPublisherTest, ACommitIsNotPublishedBeforeASnapshotShowsIt) {
  const std::uint32_t xid = script.log_insert();
  EXPECT_THAT(script.run(), testing::IsEmpty());
  script.show(xid);
  EXPECT_THAT(script.run(), testing::ElementsAre("row 101"));
}

TEST_F(CommitPublisherTest, AVisibleCommitAndAPingAfterItWaitBehindAnInvisibleCommit) {
  const std::uint32_t first = script.log_insert();
  script.show(script.log_insert());
  script.ping();
  EXPECT_THAT(script.run(), testing::IsEmpty());
  script.show(first);
  EXPECT_THAT(script.run(), testing::ElementsAre("row 101", "row 102", "pong 2"));
}

TEST_F(CommitPublisherTest, APingIsAnsweredOnlyBehindWhatWasCommittedBeforeIt) {
  script.stream_is_stalled = true;
  script.show(script.log_insert());
  script.ping();
  EXPECT_THAT(script.run(200), testing::IsEmpty());
  script.stream_is_stalled = false;
  EXPECT_THAT(script.run(), testing::ElementsAre("row 101", "pong 2"));
}

TEST_F(CommitPublisherTest, OnlyAThoroughPingWaitsForACommitThatNobodySeesYet) {
  const std::uint32_t xid = script.log_insert();
  script.ping();
  EXPECT_THAT(script.run(), testing::ElementsAre("pong 2"));
  script.ping({.thorough = true});
  EXPECT_THAT(script.run(), testing::IsEmpty());
  script.show(xid);
  EXPECT_THAT(script.run(), testing::ElementsAre("row 101", "pong 3"));
}

TEST_F(CommitPublisherTest, TheWalIsFlushedOnlyForATransactionThatTheStreamDoesNotShow) {
  script.show(script.log_insert());
  script.ping({.is_forwarding = true});
  EXPECT_THAT(script.run(), testing::ElementsAre("row 101", "pong 2"));
  EXPECT_EQ(script.flushes, 0);
  script.roll_back();
  script.ping({.is_forwarding = true});
  EXPECT_THAT(script.run(), testing::ElementsAre("pong 3"));
  EXPECT_EQ(script.flushes, 1);
}

// The row was read under the old catalog, so its whole table is dropped as well.
TEST_F(CommitPublisherTest, AChangeToTheCatalogPrecedesTheRowsAfterIt) {
  script.create_table(30'000, "later");
  script.show(script.log_insert());
  EXPECT_THAT(script.run(), testing::ElementsAre("catalog", "table 20000", "row 102"));
}

TEST_F(CommitPublisherTest, ARowOfAnUnknownTableHasTheCatalogCheckedFirst) {
  script.watch_misses_ddl = true;
  script.create_table(30'000, "later");
  script.show(script.log_insert("later"));
  EXPECT_THAT(script.run(), testing::ElementsAre("catalog", "table 30000"));
}

void play_every_kind_of_step(ScriptedOrigin& script) {
  script.start();
  const std::uint32_t xid = script.log_insert();
  script.run(2);
  script.show(xid);
  script.ping();
  script.run(2);
  script.create_table(30'000, "later");
  script.show(script.log_insert());
  script.ping({.thorough = true});
  script.run(2);
  script.roll_back();
  script.ping({.is_forwarding = true});
  script.run();
}

TEST(CommitPublisherFailure, AFailureOfAnyCallEndsItAndPublishesNothingWrong) {
  ScriptedOrigin whole;
  play_every_kind_of_step(whole);
  ASSERT_THAT(whole.told, testing::ElementsAre("catalog", "pong 1", "row 101", "pong 2", "catalog",
                                               "table 20000", "row 103", "pong 3", "pong 4"));
  for (int call = 1; call <= whole.server_calls; ++call) {
    SCOPED_TRACE(call);
    ScriptedOrigin script;
    script.failing_call = call;
    EXPECT_THROW(play_every_kind_of_step(script), DatabaseError);
    EXPECT_EQ(script.server_calls, call);
    ASSERT_LE(script.told.size(), whole.told.size());
    EXPECT_TRUE(std::equal(script.told.begin(), script.told.end(), whole.told.begin()));
  }
}

}  // namespace
}  // namespace cbc::origin
