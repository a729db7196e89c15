#pragma once

#include <map>

#include "cbc-core/session/prober.hpp"

namespace cbc::session {

// Forwards a client's messages, with what was deferred before them and the probes behind them.
class Sender {
 public:
  explicit Sender(Dialogue& dialogue) : dialogue_{dialogue}, injector_{dialogue}, prober_{dialogue} {}

  // `message` is at the head of the client's input. False if it must wait for replies, and be offered again.
  bool forward(const wire::Message& message, TimePoint now);

  // In place of a whole request, which ends with this ErrorResponse. False as for forward().
  bool forward_failure(const std::string& error, TimePoint now);

  // A message that there is no room for goes as it arrives, and is not read. Both take from the client's
  // input, and are false if they have taken nothing.
  bool stream_start(TimePoint now);
  bool stream_rest();
  bool is_streaming() const { return stream_.has_value(); }

  // For the ReadyForQuery that ends the login.
  void expect_first_ready(TimePoint now);

  bool is_amid_request() const { return is_amid_request_ || stream_; }

 private:
  struct Stream {
    std::size_t left = 0;
    std::optional<std::size_t> start_ends_at;  // In the output. Nothing if the message is dropped.
    std::string behind;                        // Our own messages, which must wait for its end.
  };

  bool is_stalled();
  void pass_on(const wire::Message& message);
  void forward_flush(TimePoint now);
  bool stall();
  void catch_up();
  bool track(const wire::Message& message, TimePoint now);
  void track_query(Step& step, std::string_view body, TimePoint now);
  void track_parse(const wire::Message& message);
  bool track_bind(const wire::Message& message, TimePoint now);
  bool track_describe(const wire::Message& message);
  void track_execute(const wire::Message& message);
  void track_close(const wire::Message& message);
  bool provide(std::string_view name, std::shared_ptr<Statement>& statement, bool is_voidable);
  bool can_void(std::string_view name) const;
  std::shared_ptr<Statement> statement_of(std::string_view name) const;
  void provide_portal(std::string_view name);
  Step& send(const wire::Message& message);
  void predict(Step& step, std::shared_ptr<const cache::Query> query);
  void end_request(TimePoint now);
  void forward_in_copy(const wire::Message& message);

  Dialogue& dialogue_;
  Injector injector_;
  Prober prober_;
  bool is_amid_request_ = false;
  bool awaits_replies_ = false;
  bool has_sent_last_ = false;  // A Terminate, or a type that the server does not know.
  bool stalls_after_request_ = false;
  std::optional<Stream> stream_;

  std::map<std::string, std::shared_ptr<Statement>, std::less<>> in_flight_;  // Null if being closed.
  std::vector<const Statement*> provided_;  // Deferred statements whose Parse is on its way.
  std::vector<const Statement*> verified_;  // Those whose shape this request has waited for.
  std::map<std::string, std::shared_ptr<const cache::Query>, std::less<>> portals_;
};

}  // namespace cbc::session
