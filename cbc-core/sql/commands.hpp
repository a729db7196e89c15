#pragma once

#include <optional>
#include <string>

#include "cbc-core/sql/tree.hpp"

namespace cbc::sql {

// A Command is a statement that changes only its session's state, so that an edge may answer it.
struct Command {
  enum class Kind {
    begin,
    commit,
    rollback,
    savepoint,
    release,
    rollback_to,
    set,
    reset_all,
    discard_all,
    deallocate,
    deallocate_all,
  };

  bool sets() const { return kind == Kind::set || kind == Kind::reset_all; }

  Kind kind = Kind::set;
  std::string tag;
  std::string name;  // It is that of a savepoint, of a prepared statement, or in lower case of a setting.
  std::string sql;   // It has no comments.
  bool is_local = false;
  bool resets = false;
  std::string spelling;              // SHOW names a custom setting as it was first spelt.
  std::optional<std::string> value;  // A SET has it if that is one plain constant.
};

// `sql` is the whole text, and `span` the part of it that this statement takes.
std::optional<Command> read_command(std::string_view type, Node statement, std::string_view sql,
                                    std::string_view span);

// Whether a BEGIN leaves each statement a snapshot of its own.
bool keeps_read_committed(Node begin);

// The server knows no setting of such a name unless an extension defines it, and then takes any value.
inline bool is_custom_setting(std::string_view name) { return name.find('.') != std::string_view::npos; }
// These settings are not part of a session's fingerprint, and last only for a transaction.
bool is_of_transaction(std::string_view setting);
// Whether a change to it may change what a name or a text means.
bool affects_dialect(std::string_view setting);
// Whether no other backend could be given the effect of setting it.
bool cannot_be_repeated(std::string_view setting);

}  // namespace cbc::sql
