#pragma once

#include "cbc-core/modes/content-aware/reply.hpp"
#include "cbc-core/modes/content-aware/store/local_table.hpp"
#include "cbc-core/session/backend.hpp"

namespace cbc::aware {

// ResultLimits say how much one query may bring or return.
struct ResultLimits {
  explicit ResultLimits(std::size_t largest_result) : bytes{largest_result}, rows{largest_result / 16} {}

  std::size_t bytes;
  std::size_t rows;
};

// A Fetch is a miss, rewritten to bring the key and every column that the query uses. It goes in place of the
// client's own, on the client's session, so that the origin runs one query and checks the client's
// privileges.
class Fetch {
 public:
  enum class Outcome {
    under_way,
    fetched,
    unfit,    // The rewritten query is too large, is not allowed or raises a notice. So would the next one.
    failed,   // The client's own statement is to show why.
    stopped,  // A cancel request or a timeout has ended it, and it must not be run again.
  };

  // It must last until its outcome is known, or the session has ended.
  Fetch(const Instance& instance, std::shared_ptr<Fill> fill, session::Backend& origin,
        std::size_t largest_result, TimePoint now);

  Outcome outcome() const;

  const std::string& error() const { return error_; }
  std::string take_reply() { return reply_->finish(); }
  std::shared_ptr<Fill> take_fill(TimePoint now);
  cache::Ended ended() const { return *state_.ended(); }

 private:
  std::vector<std::size_t> choose_sources();
  void on_reply(const session::Reply& reply);
  void on_description(std::string_view body);
  void on_row(std::string_view body);
  void on_error(const wire::Message& error);
  void spoil(Outcome why);

  const Instance& instance_;
  std::shared_ptr<Fill> fill_;
  ResultLimits limits_;
  TimePoint sent_at_;
  std::size_t readies_ = 0;

  Outcome outcome_ = Outcome::fetched;
  std::optional<Reply> reply_;
  std::size_t bytes_ = 0;
  session::ProbedState state_;
  std::string error_;
};

}  // namespace cbc::aware
