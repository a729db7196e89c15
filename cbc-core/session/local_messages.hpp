#pragma once

#include "cbc-core/session/execution.hpp"
#include "cbc-core/session/local_commands.hpp"

namespace cbc::session {

// LocalMessages answers what surrounds a request's reads: Parse, Describe, Close, Sync, and commands.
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
  bool answer_commands(const std::shared_ptr<const cache::Query>& query);
  bool answer_commands(const std::shared_ptr<const Prepared>& prepared, const Execution& execution);
  const LocalCommands& commands() const { return commands_; }
  // The caller has written the replies to these.
  void on_read(const cache::Template& of) {
    if (!of.verdict.is_show) commands_.on_statement(ClientState::LocalReads::executed);
  }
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
    bool closes_all = false;  // That is, all that have a name.
  };

  bool answer_parse(std::string_view body);
  bool answer_describe(std::string_view body);
  bool answer_close(std::string_view body);
  bool answer_ending(const wire::Message& message);
  bool answer_set_configs(const cache::Query& query, std::string_view arguments, bool describes);
  std::shared_ptr<const Prepared> prepared_for(const wire::Parse& parse);
  bool in_transaction() const { return commands_.in_transaction(); }
  const Settings& settings() const { return commands_.settings(); }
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
  std::vector<std::shared_ptr<const cache::Query>> kept_;  // They own the names of some edits.
  LocalCommands commands_{worker_, state_};
  std::size_t command_count_ = 0;
  bool has_written_ready_ = false;
  bool replaces_portal_ = false;
  bool portal_is_suspended_ = false;
  std::shared_ptr<const Prepared> portal_;
  std::string_view portal_arguments_;
};

}  // namespace cbc::session
