#pragma once

#include "cbc-core/session/local_replies.hpp"

namespace cbc::session {

// Gets the replies that one request lacks without forwarding it: from the deputy, or from another session
// that has the same miss under way.
class Borrowing {
 public:
  // The request is to end with this ErrorResponse, in place of its messages from `start` on.
  struct Failure {
    std::string error;
    std::size_t start = 0;
    std::size_t size = 0;
  };

  Borrowing(Dialogue& dialogue, const std::string& cancel_key)
      : dialogue_{dialogue}, cancel_key_{cancel_key} {}

  // False if the request must go to the origin. Otherwise it is attempted again when the wait is over.
  bool ask(LocalReplies::Miss miss, TimePoint now);
  bool is_waiting(TimePoint now);
  TimePoint deadline() const { return deadline_; }

  std::span<const LocalReplies::Borrowed> replies() const { return borrowed_; }
  std::optional<Failure>& failure() { return failure_; }
  void end_request();
  std::size_t bytes() const;

 private:
  bool board_flight(TimePoint now);
  bool is_waiting_for_flight(TimePoint now);
  bool is_waiting_for_errand(TimePoint now);
  void count_wait(bool is_hit, TimePoint now);

  Dialogue& dialogue_;
  const std::string& cancel_key_;
  std::vector<LocalReplies::Borrowed> borrowed_;  // The last may still lack its reply.
  std::optional<Flights::Miss> shareable_;
  std::shared_ptr<Flights::Seat> seat_;
  std::optional<Failure> failure_;
  Failure if_it_fails_;
  TimePoint asked_at_;
  TimePoint deadline_ = never;
};

}  // namespace cbc::session
