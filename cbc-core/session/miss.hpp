#pragma once

#include "cbc-core/session/result_source.hpp"

namespace cbc::session {

// `query` was analysed from `sql` some time ago. This is what the text means in the session now.
std::shared_ptr<const cache::Query> analysed_anew(Worker& worker, const Settings& settings,
                                                  const std::shared_ptr<const cache::Query>& query,
                                                  std::string_view sql);

// Why an execution of this statement, which now means `query`, may not use the cache.
sql::Reason refusal_of_execution(const Database& database, const Settings& settings, const Prepared& prepared,
                                 const cache::Query& query);

// A MissCollector decides whether the reply to a forwarded statement may be stored, counts why not, and
// collects it. Nothing that it has is stored or shared before the fence has been passed.
class MissCollector {
 public:
  MissCollector(Worker& worker, const ClientState& state, const ResultSources& sources)
      : worker_{worker}, state_{state}, sources_{sources} {}

  // Other sessions wait for a reply to the next request. They go by themselves once it is null again.
  void set_leader(std::unique_ptr<SharedMisses::Leader> leader) { leader_ = std::move(leader); }

  // It is called at the first reply to a Query or Bind, when the session's state for it is known.
  void start(const SentMessage& sent, bool in_block);
  void add(const wire::Message& message);
  void abandon();
  void finish(TimePoint now);

  // Anything else that the origin has said is kept by this. It waits for the next probe that tells a state.
  void once_vouched_for(PendingActions::Action action);
  // The finished replies may show this state. Without one, they are given up.
  void on_state(std::optional<cache::Ended> state) { shown_ = state; }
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
    std::unique_ptr<SharedMisses::Leader> leader;
    ResultSource* keeper = nullptr;
    std::shared_ptr<TimeProbe> timed;
    std::string timed_key;
  };

  sql::Reason judge(const SentMessage& sent, bool in_block);
  sql::Reason judge_execution(const SentMessage& sent, std::string_view fingerprint);
  sql::Reason judge_time(const SentMessage& sent, std::string_view fingerprint);
  ResultSource::Claim ask_sources(const SentMessage& sent);

  Worker& worker_;
  const ClientState& state_;
  const ResultSources& sources_;
  std::unique_ptr<SharedMisses::Leader> leader_;

  // These are of the miss that is under way.
  std::optional<cache::ResultCache::Ticket> ticket_;
  CategoryCounters* category_ = nullptr;
  ResultSource* keeper_ = nullptr;  // It takes the reply in the result cache's place.
  TimePoint sent_at_;
  std::string key_;
  std::shared_ptr<TimeProbe> timed_;
  std::string timed_key_;  // A timed read is stored under this, and shared under key_.
  std::vector<cache::Tag> tags_;
  std::string reply_;
  bool has_row_ = false;

  std::vector<Finished> finished_;
  std::size_t finished_bytes_ = 0;
  std::vector<PendingActions::Action> actions_;
  std::optional<cache::Ended> shown_;
};

}  // namespace cbc::session
