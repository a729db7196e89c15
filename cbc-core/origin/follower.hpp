#pragma once

#include <functional>

#include "cbc-core/origin/catalog_reader.hpp"
#include "cbc-core/origin/catalog_watch.hpp"
#include "cbc-core/origin/change_stream.hpp"
#include "cbc-core/origin/news.hpp"
#include "cbc-core/origin/requests.hpp"
#include "cbc-core/origin/rounds.hpp"

namespace cbc::origin {

// Follows one database without a gap, on a thread of its own. Any failure is a DatabaseError and ends it.
class Follower {
 public:
  Follower(const std::string& connection_string, Requests& requests, std::function<void(News)> publish);

  // Waits for something to do, and does it.
  void step();

  const BlockingConnection& database() const { return database_; }

 private:
  void await_earlier_transactions();
  void wait();
  TimePoint look_due() const;
  void look_at_database(const Requests::Taken& asked, TimePoint now);
  void read_stream(TimePoint now);
  void release(Commit commit);
  std::set<sql::Oid> tables_in_doubt(const Commit& commit) const;
  void watch_catalog();
  // True if it has changed.
  bool check_catalog();
  void finish_rounds(TimePoint now);
  TimePoint flush_due() const;
  void publish();

  Requests& requests_;
  std::function<void(News)> publish_;
  BlockingConnection database_;
  CatalogReader catalog_;
  CatalogWatch watch_{database_};
  ChangeStream stream_;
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
