#pragma once

#include <map>

#include "cbc-core/session/miss.hpp"
#include "cbc-core/session/prober.hpp"

namespace cbc::session {

// A Sender forwards a client's messages to the origin. Ahead of them and in the same trip it sends what the
// edge has deferred, so that they meet the state that the client believes in. The probes go behind them.
class Sender {
 public:
  Sender(const SourceContext& session, const ResultSources& sources, MissCollector& misses)
      : session_{session},
        worker_{session.worker},
        input_{session.client.from},
        state_{session.state},
        origin_{session.origin},
        sources_{sources},
        misses_{misses} {}

  // The login ends with a ReadyForQuery that no message has asked for.
  void expect_first_ready(TimePoint now);
  // It does nothing unless the backend is idle.
  void restore_settings();
  // `message` is at the head of the client's input. False if it must wait for replies, and be offered again.
  bool forward(const wire::Message& message, TimePoint now);
  // It takes the place of a whole request, which ends with this ErrorResponse. The origin must be idle.
  void forward_failure(const std::string& error, TimePoint now);
  // A message that there is no room for goes as it arrives, and is not read. Both take from the client's
  // input, and are false if they have taken nothing.
  bool stream_start(TimePoint now);
  bool stream_rest();
  // The backend has been sent something that ends it.
  bool has_sent_last() const { return has_sent_last_; }
  bool is_streaming() const { return stream_.has_value(); }

 private:
  struct Stream {
    std::size_t left = 0;
    // This is a place in the output, unless the message is dropped.
    std::optional<std::size_t> start_ends_at;
    std::string behind;  // The edge's own messages must wait for its end.
  };

  bool is_stalled();
  bool stall();
  void pass_on(const wire::Message& message);
  void forward_flush(TimePoint now);
  void forward_in_copy(const wire::Message& message);
  bool may_end_block(const wire::Message& message) const;
  void catch_up(const wire::Message& next);
  void catch_up_statements(const wire::Message& next);
  bool may_name_any_statement(const wire::Message& message);
  void note_settings(const cache::Query& query, std::string_view arguments);
  void parse_ahead(std::string_view name, const std::shared_ptr<Statement>& statement);
  void parse_deferred(std::string_view name, const std::shared_ptr<Statement>& statement, Purpose purpose);
  SentMessage& probe_shape(std::string_view name, std::shared_ptr<Statement> statement, Purpose purpose);
  bool track(const wire::Message& message, TimePoint now);
  void track_query(SentMessage& sent, std::string_view body, TimePoint now);
  void track_parse(SentMessage& sent, std::string_view body);
  void track_bind(SentMessage& sent, std::string_view body, TimePoint now);
  void track_execute(SentMessage& sent, std::string_view body);
  void track_close(SentMessage& sent, std::string_view body);
  std::shared_ptr<Statement> statement_of(std::string_view name) const;
  bool can_void(const Statement& statement) const;
  bool provide(const wire::Message& message);
  bool provide_statement(std::string_view name, const std::shared_ptr<Statement>& statement,
                         bool is_voidable);
  bool provide_named(const cache::Query& query);
  bool provide_stand_in(std::string_view name);
  bool is_missing(const Statement& statement) const;
  bool may_be_gone(const Statement& statement) const;
  void provide_portal(std::string_view name);
  void predict(SentMessage& sent, std::shared_ptr<const cache::Query> query);
  void tell_sources(const SentMessage& sent) const;
  void end_request(TimePoint now);

  SourceContext session_;
  Worker& worker_;
  wire::Buffer& input_;
  ClientState& state_;
  Backend& origin_;
  const ResultSources& sources_;
  MissCollector& misses_;
  Prober prober_{worker_.database, state_, origin_};

  bool awaits_replies_ = false;
  bool has_sent_last_ = false;           // That was a Terminate, or a type that the server does not know.
  bool sql_changes_statements_ = false;  // It is in flight.
  bool stalls_after_request_ = false;
  std::optional<Stream> stream_;
  // Messages in flight give these names a new meaning, or with null close them.
  std::map<std::string, std::shared_ptr<Statement>, std::less<>> changed_;
  std::vector<const Statement*> provided_;  // The Parse of these deferred statements is on its way.
  std::vector<const Statement*> ahead_;     // So is that of these, in a request of its own.
  std::vector<const Statement*> verified_;  // This request has waited for the shape of these.
  std::map<std::string, std::shared_ptr<const cache::Query>, std::less<>> portals_;
};

}  // namespace cbc::session
