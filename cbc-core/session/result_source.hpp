#pragma once

#include <variant>

#include "cbc-core/session/backend.hpp"
#include "cbc-core/session/client_state.hpp"

namespace cbc::session {

// A Read is a cacheable statement with its arguments.
struct Read {
  std::shared_ptr<const cache::Query> query;
  std::shared_ptr<const Prepared> prepared;  // Null in the simple protocol.
  std::string arguments;
  bool describes = true;
  std::uint32_t row_limit = 0;
  // No transaction is open at the origin, and an answer would complete the client's request.
  bool may_ask_origin = false;
};

// A Result is the reply to a read, in the form in which the result cache would hold it.
struct Result {
  enum class Kind { hit, fetched, shared_miss };

  static Result of(Kind kind, std::string reply) {
    return {kind, std::make_shared<const std::string>(std::move(reply))};
  }

  Kind kind = Kind::hit;
  std::shared_ptr<const std::string> reply;
};

// A Request is what the result sources have learned of the request at the head of the client's input, which
// is a Query, or extended messages up to a Sync or Flush.
struct Request {
  struct Miss {
    Read read;
    SharedMisses::Miss entry;
    TimePoint missed_at;
    // Its messages start here, and the request ends at `end` if it may ask the origin.
    std::size_t start = 0;
    std::size_t end = 0;
  };

  struct Found {
    std::string key;
    std::shared_ptr<const cache::Template> of;
    Result result;
  };

  std::size_t found_bytes() const {
    std::size_t sum = 0;
    for (const Found& one : found) sum += one.result.reply->size();
    return sum;
  }

  bool is_directive = false;
  std::size_t end = SIZE_MAX;  // Only its messages before this place are to be answered.
  std::optional<Miss> miss;    // The result cache lacks this first, and later sources may look for it.
  std::vector<Found> found;    // They have found these.
  std::unique_ptr<SharedMisses::Leader> leader;  // Other sessions wait for the origin's reply to the miss.
};

// A ResultSource is one way to answer a read without forwarding it. Each session has its own, and asks them
// in its mode's order. A source knows none of the others, and what none answers goes to the origin.
class ResultSource {
 public:
  struct Pass {};
  // The session is to ask again when anything happens, or at this time.
  struct Wait {
    TimePoint until = never;
  };
  // The source has taken the whole request from the client's input, and has written the replies.
  struct Answered {
    bool is_ready = true;
  };
  // The miss ends with this ErrorResponse, and must not be run again.
  struct Failure {
    std::string error;
  };
  // A Result answers the miss. With Incomplete, the source waits for the rest of the request.
  using Outcome = std::variant<Pass, Wait, wire::Incomplete, Answered, Result, Failure>;

  // A Claim is what a source does with the origin's reply to a read. The result cache gets it only with
  // `none`.
  enum class Claim { none, discards, keeps, is_off };

  virtual ~ResultSource() = default;

  // The origin has nothing of the client's in flight, and gets nothing until the source stops waiting. A
  // source that has sent it a request of its own must wait until that is answered.
  virtual Outcome answer(Request& request, TimePoint now) = 0;
  virtual Claim claim(const Read&) { return Claim::none; }
  virtual void keep(const cache::Template&, std::string_view /*key*/, std::string_view /*reply*/,
                    TimePoint /*sent_at*/) {}

  // These let a source follow the session. It may send requests of its own behind one that has ended.
  virtual void on_directive(const Directive&) {}
  virtual void on_forwarded(const SentMessage&) {}
  virtual void on_origin_reply(const Reply&) {}

  // These are for a source with a server of its own.
  virtual void receive() {}
  virtual bool is_amid_message() const { return false; }
  virtual std::size_t bytes() const { return 0; }
};

using ResultSources = std::vector<std::unique_ptr<ResultSource>>;

template <typename... Source>
ResultSources in_order(std::unique_ptr<Source>... each) {
  ResultSources sources;
  (sources.push_back(std::move(each)), ...);
  return sources;
}

// A SourceContext names the parts of a session from which a result source takes those that it needs. They all
// outlive it.
struct SourceContext {
  Worker& worker;
  Peer client;
  ClientState& state;
  Backend& origin;
  const std::string& cancel_key;
  const Waker& wake;
  // It must be true before a source sends the origin anything. While it is false, the source is to wait.
  const std::function<bool()>& reach_origin;
};

// This source answers whole requests from the result cache, and from what later sources find for its misses.
// It stands first. If those also answer from what the edge holds, `pauses_misses` makes them wait as hits do.
std::unique_ptr<ResultSource> result_cache_source(const SourceContext& session, bool pauses_misses);

// This source answers a miss with the reply to another session's like it. It stands last.
std::unique_ptr<ResultSource> shared_miss_source(const SourceContext& session);

}  // namespace cbc::session
