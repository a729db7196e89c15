#pragma once

#include "cbc-core/modes/content-aware/fetch.hpp"
#include "cbc-core/modes/content-aware/plans.hpp"
#include "cbc-core/modes/content-aware/store/readers.hpp"
#include "cbc-core/session/fence_wait.hpp"

namespace cbc::aware {

// The paper's query evaluator, for one question: a hit runs on the local table, and a miss is fetched.
class Evaluator final : public session::Errand {
 public:
  struct Services {
    Index& index;
    Readers& readers;
    Plans& plans;
  };

  Evaluator(Services services, session::Dialogue& dialogue, Instance instance, bool may_fetch)
      : services_{services}, dialogue_{dialogue}, instance_{std::move(instance)}, may_fetch_{may_fetch} {}

  Outcome advance(TimePoint now) override;
  void on_reply(std::optional<wire::Message> reply) override { fetch_->on_reply(reply); }

 private:
  Outcome look_up(TimePoint now);
  Outcome await_local_result(TimePoint now);
  Outcome reply_from(Rows& rows) const;
  Outcome start_fetch(TimePoint now);
  Outcome await_fetch(TimePoint now);
  Outcome await_fence(TimePoint now);

  Services services_;
  session::Dialogue& dialogue_;
  Instance instance_;
  bool may_fetch_;
  std::optional<TimePoint> began_at_;

  Index::Visit visit_;
  Index::Cover cover_;
  std::shared_ptr<Readers::Job> job_;

  std::optional<Fetch> fetch_;
  std::optional<session::FenceWait> fence_;
};

}  // namespace cbc::aware
