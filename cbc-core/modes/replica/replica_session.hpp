#pragma once

#include "cbc-core/modes/replica/statements.hpp"
#include "cbc-core/modes/replica/witness.hpp"
#include "cbc-core/session/database.hpp"

namespace cbc::replica {

// A client of full replication. Outside a transaction, a request that only reads goes to a hot standby at
// the edge, if the session is known to have the same state there; all else goes to the origin. With no
// catalog, reading is judged from the text, so a request that fails on the standby is tried again at the
// origin.
class ReplicaSession final : public session::Conversation {
 public:
  ReplicaSession(session::Worker& worker, session::Peer client, session::Peer origin, session::Peer standby,
                 std::unique_ptr<Witness> witness = nullptr);

  TimePoint advance(TimePoint now) override;
  bool is_idle() const override { return is_quiet() && !in_transaction() && client_.from.empty(); }
  bool is_amid_message() const override {
    return origin_.reader.is_amid_message() || standby_.reader.is_amid_message();
  }
  TimePoint timeout() const override { return wake_origin_at_; }
  std::size_t bytes() const override { return retry_.capacity() + held_.capacity(); }
  void on_client_ended() override { session::terminate_requests(client_.from); }
  void on_standby_lost() override;

 private:
  using Statement = Statements::Statement;

  // A whole request that only reads.
  struct Read {
    std::size_t size = 0;
    std::size_t statement_count = 0;
    std::set<std::string> uses;        // The statements that were parsed before it.
    std::optional<Statement> unnamed;  // What it leaves as the unnamed statement. An empty one for none.
  };

  // A SET takes effect only when its portal is executed.
  struct BoundSet {
    std::string portal;
    std::string sql;
  };

  bool is_quiet() const { return unanswered_.is_quiet() && retry_.empty(); }
  bool in_transaction() const { return unanswered_.in_transaction(); }
  void take_requests();
  bool take_request();
  bool answer_directive(const wire::Message& message);
  std::variant<Read, wire::Incomplete, wire::Malformed> next_read();
  bool add_to_read(const wire::Message& message, Read& read);
  Leave leave_for(const Read& read);
  std::vector<Witness::Run> runs_in(std::string_view request) const;
  void send_to_standby(Read read);
  void send_to_origin(const wire::Message& message);
  void note_request(const wire::Message& message);
  void note_execute(const wire::Message& message);
  bool note_run(const cache::Query& query);
  void ask_origin();
  TimePoint keep_origin_awake();
  void read_origin();
  void on_origin_reply(const wire::Message& message);
  void on_origin_drained();
  void read_standby();
  void on_reply_to_read(const session::ReplyReader::Piece& piece);
  void finish_read();
  void retry_at_origin();
  std::shared_ptr<const cache::Query> analysed(std::string_view sql);
  const cache::Query& query_of(Statement& statement);

  session::Worker& worker_;
  session::Peer client_;
  Backend origin_;
  Backend standby_;
  std::unique_ptr<Witness> witness_;
  Agreement agreement_{origin_, standby_};
  Statements statements_{origin_, standby_};
  TimePoint now_;

  session::Unanswered unanswered_;
  bool saw_error_ = false;
  bool saw_rollback_ = false;
  bool origin_lacks_unnamed_ = false;
  std::optional<BoundSet> bound_set_;
  // The origin has one request, which so far only parses, reads and sets. So it ends with one ReadyForQuery
  // outside a transaction block, and our own requests can follow it in the same trip.
  bool is_plain_request_ = false;

  // The client has been served without the origin since that was last sent anything.
  bool was_busy_elsewhere_ = false;
  TimePoint woke_origin_at_;
  TimePoint wake_origin_at_ = never;

  bool has_prepared_for_read_ = false;
  // The request that is on the standby, and its replies while it may still be tried again.
  std::string retry_;
  Read read_;
  wire::Buffer held_;
  bool has_released_ = false;
  bool has_failed_ = false;
};

}  // namespace cbc::replica
