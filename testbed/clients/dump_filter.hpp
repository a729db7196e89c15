#pragma once

#include <deque>

#include "testbed/clients/script_reader.hpp"

namespace cbc::lab {

using ScriptStatement = ScriptReader::Statement;

// Whether it is, for example, a CREATE of a ROLE or a USER.
bool is_about_role(const ScriptStatement& statement, const std::string& verb);

// Turns a script of pg_dump's or pg_dumpall's into the statements that fill the one database of a private
// cluster. All failures are SetupErrors.
class DumpFilter {
 public:
  // The testbed logs in as `own_role`, so that keeps its password and its rights.
  DumpFilter(ScriptReader& script, std::string own_role) : script_{script}, own_role_{std::move(own_role)} {}

  std::optional<ScriptStatement> next();

 private:
  struct Setting {
    std::string database;
    ScriptStatement statement;
  };

  void pass_over_psql(const ScriptStatement& command);
  bool holds_back_setting(ScriptStatement& statement);
  bool changes_own_role(const ScriptStatement& statement) const;
  void require_one_database(const ScriptStatement& statement);

  ScriptReader& script_;
  std::string own_role_;
  std::string database_;               // As the last \connect has named it.
  std::optional<std::string> filled_;  // The one in which the script has made something.
  std::deque<Setting> settings_;       // They wait until it is known which database is meant.
};

}  // namespace cbc::lab
