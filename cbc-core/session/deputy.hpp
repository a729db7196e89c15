#pragma once

#include <variant>

#include "cbc-core/clock.hpp"
#include "cbc-core/session/prepared.hpp"
#include "cbc-core/session/settings.hpp"

namespace cbc::session {

struct Dialogue;
class Worker;

// A cacheable statement for which no reply is stored.
struct Question {
  std::shared_ptr<const cache::Query> query;
  std::shared_ptr<const Prepared> prepared;  // Null in the simple protocol.
  std::string arguments;
  bool describes = true;
  std::uint32_t row_limit = 0;
  // No transaction is open at the origin, and an answer would complete the client's request.
  bool may_ask_origin = false;
  std::string_view key;  // Only during Deputy::take.
};

// The origin's reply to a cacheable statement.
struct Kept {
  const cache::Template& of;
  std::string_view key;
  std::string_view reply;
  TimePoint sent_at;
};

// The search for one answer. The session does nothing else until it has ended.
class Errand {
 public:
  struct Waiting {
    TimePoint until = never;
  };
  struct Answer {
    std::string reply;  // As the result cache would hold it.
    bool is_hit = false;
  };
  // The origin's ErrorResponse, for a statement that must not be run again.
  struct Failure {
    std::string error;
  };
  // The request is forwarded as it came.
  struct Declined {};
  using Outcome = std::variant<Waiting, Answer, Failure, Declined>;

  virtual ~Errand() = default;

  virtual Outcome advance(TimePoint now) = 0;
  // Each reply to the messages that it has sent to the origin. Nothing for a row that is too large to hold.
  virtual void on_reply(std::optional<wire::Message> reply) = 0;
};

// Answers some statements by other means than stored replies. Thread-safe.
class Deputy {
 public:
  virtual ~Deputy() = default;

  // Null if it cannot help.
  virtual std::unique_ptr<Errand> take(Question question, Dialogue& dialogue) = 0;
  // Whether the reply to this statement must stay out of the result cache.
  virtual bool claims(const Question& question, const Settings& settings) = 0;

  // The rest is for a deputy that takes the result cache's place.
  virtual bool is_off() const { return false; }
  virtual bool keeps_replies() const { return false; }
  virtual void keep(const Kept&, const Worker&) {}
  // Before the client hears of it. With `is_unknown`, anything may have been written.
  virtual void on_commit(std::span<const std::shared_ptr<const cache::Template>> /*writers*/,
                         bool /*is_unknown*/) {}
};

}  // namespace cbc::session
