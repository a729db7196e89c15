#pragma once

#include "cbc-core/session/conversation.hpp"
#include "cbc-core/session/directive.hpp"

namespace cbc::replica {

// Is told what a session runs, and where. It hears of each reply before the client does.
class Witness {
 public:
  struct Run {
    std::string_view sql;
    std::string_view declared_types;  // As in Parse.
    std::string_view arguments = wire::no_arguments;
  };

  virtual ~Witness() = default;

  virtual void on_directive(const session::Directive& directive) = 0;
  virtual void on_set() = 0;
  // A statement other than SET goes to the origin.
  virtual void on_origin() = 0;
  // A request goes to the standby. Its replies follow, up to a ReadyForQuery.
  virtual void on_standby(std::span<const Run> runs) = 0;
  virtual void on_reply(const session::ReplyReader::Piece& piece) = 0;
};

}  // namespace cbc::replica
