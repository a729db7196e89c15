#pragma once

#include "cbc-core/session/result_source.hpp"

// Full replication: reads run on a hot standby at the edge, and all else at the origin.
namespace cbc::replica {

// A StatementObserver is told what a session runs, and where. It hears of each reply before the client does.
class StatementObserver {
 public:
  struct Run {
    std::string_view sql;
    std::vector<sql::Oid> declared_types;
    std::string_view arguments = wire::no_arguments;
  };

  virtual ~StatementObserver() = default;

  virtual void on_directive(const session::Directive& directive) = 0;
  virtual void on_set() = 0;
  // A statement other than SET goes to the origin.
  virtual void on_origin() = 0;
  // A request goes to the standby. Its replies follow, up to a ReadyForQuery.
  virtual void on_standby(std::span<const Run> runs) = 0;
  virtual void on_reply(const session::Reply& reply) = 0;
};

// This source runs a request on the standby if it only reads, no transaction is open, and the session is
// known to have the same state there. The login to the standby must be over. `observer` may be null.
std::unique_ptr<session::ResultSource> standby_source(const session::SourceContext& session,
                                                      session::Peer standby, std::function<bool()> has_ended,
                                                      std::unique_ptr<StatementObserver> observer = nullptr);

}  // namespace cbc::replica
