#pragma once

#include <functional>

#include "cbc-core/origin/catalog_watch.hpp"
#include "cbc-core/origin/change_stream.hpp"
#include "cbc-core/origin/requests.hpp"
#include "cbc-core/origin/rounds.hpp"

namespace cbc::origin {

// The CommitPublisher decides what edges are told of a database, and when. It publishes a commit only once a
// snapshot shows it, behind any change to the catalog before it, and answers a ping only behind all that had
// ended by then. Any failure is a DatabaseError, after which it must not be used again.
class CommitPublisher {
 public:
  // Io is its only way to the clock and the server, so that a test can play both.
  class Io {
   public:
    // The two positions in the WAL are read after the snapshot.
    struct Look {
      Snapshot snapshot;
      cache::Position flushed = 0;
      cache::Position inserted = 0;
    };

    virtual ~Io() = default;

    virtual TimePoint now() const = 0;
    virtual void sleep_until(TimePoint when) = 0;
    // It returns early if the stream or an edge has something new.
    virtual void await_input(Duration timeout) = 0;

    virtual Look look() = 0;
    virtual std::uint64_t new_transaction_id() = 0;
    // Commits an empty message, which flushes the WAL before it.
    virtual void flush_wal() = 0;

    // Slot explains these.
    virtual cache::Position stream_start() const = 0;
    virtual void receive() = 0;
    virtual std::optional<StreamMessage> next_message() = 0;
    virtual void confirm(cache::Position position, TimePoint at) = 0;

    // CatalogWatch and CatalogReader explain these.
    virtual CatalogWatch::Finding watch_catalog() = 0;
    virtual cache::Doubt restart_watch() = 0;
    virtual std::optional<sql::CatalogUpdate> refresh_catalog(TimePoint at) = 0;
    virtual std::vector<cache::Change> take_catalog_changes() = 0;
    virtual const sql::Catalog& catalog() const = 0;
  };

  // Waits for the transactions that are open now, and publishes the catalog.
  CommitPublisher(Io& io, Requests& requests, std::function<void(News)> publish);

  // Waits for something to do, and does it.
  void step();

 private:
  void await_earlier_transactions();
  void wait();
  TimePoint look_due() const;
  void look_at_database(const Requests::Taken& asked, TimePoint now);
  // Takes what has arrived, up to a limit. Returns whether there may be more.
  bool read_stream(TimePoint now);
  void limit_images();
  void release(Commit commit);
  std::set<sql::Oid> tables_in_doubt(const Commit& commit) const;
  void watch_catalog();
  // Returns true if it has changed.
  bool check_catalog();
  void finish_rounds(TimePoint now);
  TimePoint flush_due() const;
  void publish();

  Io& io_;
  Requests& requests_;
  std::function<void(News)> publish_;
  ChangeStream stream_{io_.stream_start()};
  bool stream_has_more_ = false;

  std::deque<Commit> invisible_;
  Rounds rounds_;
  News news_;
  cache::Position released_ = 0;
  // Commits up to here may be older than the catalog, so their images may be of another shape or meaning.
  cache::Position catalog_changed_at_ = 0;
  cache::Position globals_changed_at_ = 0;
  cache::Ended ended_ = 0;
  link::Mark published_;
  TimePoint published_at_;

  bool has_unchecked_commits_ = false;
  bool wants_check_ = false;
  TimePoint checked_at_;
  TimePoint may_check_at_;
  TimePoint expects_ddl_until_;

  // Only while edges forward does anyone wait for transactions that the stream does not show.
  TimePoint forwarding_until_;
  TimePoint polls_until_;
  TimePoint looked_at_;
  cache::Position looked_past_ = 0;
  TimePoint flushed_at_;
  TimePoint gathers_until_;
};

}  // namespace cbc::origin
