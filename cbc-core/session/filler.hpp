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
  void add(std::string_view bytes);
  void abandon();
  void finish(TimePoint now);
  // Where reads are fenced, no other session gets a reply before this.
  void on_fenced();
  // The fence will not come before the transaction ends, and nobody is to wait that long.
  void dismiss_followers();

 private:
  struct Result {
    cache::ResultCache::Ticket ticket;
    std::vector<cache::Tag> tags;
    std::string key;
    std::string reply;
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
  std::vector<Result> unfenced_;
};

}  // namespace cbc::session
