#pragma once

#include "cbc-core/session/client_state.hpp"
#include "cbc-core/session/execution.hpp"

namespace cbc::session {

// LocalMessages answers what surrounds a request's reads: Parse, Describe, Close, Sync, BEGIN and the like.
// The client's state changes only in commit(), so a request that is forwarded after all leaves no trace.
class LocalMessages {
 public:
  // This is what a statement's name means at this point of the request.
  struct Found {
    const std::shared_ptr<const Prepared>& prepared;
    bool is_undescribed = false;
  };

  LocalMessages(Worker& worker, ClientState& state, wire::Buffer& output)
      : worker_{worker}, state_{state}, output_{output} {}

  void start();
  Found find(std::string_view name) const;
  // Each of these is false if only the origin can answer.
  bool answer(const wire::Message& message);
  bool answer_control(const std::shared_ptr<const cache::Query>& query);
  bool answer_control(const std::shared_ptr<const Prepared>& prepared, const Execution& execution);
  // The caller has written the replies to these.
  void on_read() { transaction_.reads = ClientState::LocalReads::executed; }
  void on_executed(const Found& statement, const wire::Bind& bind);
  void end_query();
  // True if the client has got a ReadyForQuery. The request must still be in its input.
  bool commit(TimePoint now);

 private:
  // An Edit is a Parse, or with no `prepared` a Close.
  struct Edit {
    std::string_view name;
    std::string_view sql;
    std::shared_ptr<const Prepared> prepared;
    bool is_described = false;
  };

  bool answer_parse(std::string_view body);
  bool answer_describe(std::string_view body);
  bool answer_close(std::string_view body);
  bool answer_ending(const wire::Message& message);
  bool in_transaction() const { return transaction_.begin || state_.has_block_at_origin(); }
  bool may_begin() const;
  const Edit* last_edit(std::string_view name) const;
  bool exists(std::string_view name) const;
  void note_described(std::string_view name);
  void write_ready();
  void replace_portal(std::shared_ptr<const Prepared> prepared, std::string_view arguments = {});

  Worker& worker_;
  ClientState& state_;
  wire::Buffer& output_;
  std::string key_;

  std::vector<Edit> edits_;
  std::vector<std::string_view> described_;  // These are deferred statements of earlier requests.
  ClientState::DeferredTransaction transaction_;
  bool has_written_ready_ = false;
  bool replaces_portal_ = false;
  bool portal_is_suspended_ = false;
  std::shared_ptr<const Prepared> portal_;
  std::string_view portal_arguments_;
};

}  // namespace cbc::session
