#pragma once

#include "cbc-core/session/dialogue.hpp"

namespace cbc::session {

// Decides whether a forwarded statement's reply may be stored, counts why not, and collects it.
class Filler {
 public:
  explicit Filler(Dialogue& dialogue) : dialogue_{dialogue} {}

  // At the first reply to a Query or Bind, when the state in which it ran is known.
  void start(const Step& step);
  void add(std::string_view bytes);
  void abandon();
  void finish(TimePoint now);

 private:
  sql::Reason judge(const Step& step);
  sql::Reason judge_execution(const Step& step);

  Dialogue& dialogue_;
  std::optional<cache::ResultCache::Ticket> ticket_;
  TimePoint sent_at_;
  std::string key_;
  std::vector<cache::Tag> tags_;
  std::string reply_;
};

}  // namespace cbc::session
