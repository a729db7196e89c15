#pragma once

#include "cbc-core/session/dialogue.hpp"

namespace cbc::session {

// Why an execution of this statement, which now means `query`, may not use the cache.
sql::Reason refusal_of_execution(const Dialogue& dialogue, const Prepared& prepared,
                                 const cache::Query& query);

// Decides whether a forwarded statement's reply may be stored, counts why not, and collects it.
class Filler {
 public:
  explicit Filler(Dialogue& dialogue) : dialogue_{dialogue} {}

  // At the first reply to a Query or Bind, when the state in which it ran is known.
  void start(const Step& step);
  // One whole message.
  void add(std::string_view bytes);
  void abandon();
  void finish(TimePoint now);
  // For anything else that the origin has said. It waits for the next probe that tells a state.
  void once_vouched_for(Pending::Action action);
  // The state that the finished replies may show. Without one, they are given up.
  void on_state(std::optional<cache::Ended> state) { state_ = state; }
  // No other session gets a reply before this.
  void on_fenced();
  std::size_t bytes() const { return reply_.capacity() + finished_bytes_; }

 private:
  struct Finished {
    cache::ResultCache::Ticket ticket;
    std::vector<cache::Tag> tags;
    std::string key;
    std::shared_ptr<const std::string> reply;
    TimePoint sent_at;
    Duration time;
    std::unique_ptr<Flights::Lead> lead;
  };

  bool is_claimed(const Step& step) const;
  sql::Reason judge(const Step& step);
  sql::Reason judge_execution(const Step& step);

  Dialogue& dialogue_;
  std::optional<cache::ResultCache::Ticket> ticket_;
  CategoryCounters* category_ = nullptr;  // Of the miss that is under way.
  TimePoint sent_at_;
  std::string key_;
  std::vector<cache::Tag> tags_;
  std::string reply_;
  bool has_row_ = false;
  std::vector<Finished> finished_;
  std::size_t finished_bytes_ = 0;
  std::vector<Pending::Action> actions_;
  std::optional<cache::Ended> state_;
};

}  // namespace cbc::session
