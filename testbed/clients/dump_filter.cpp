#include "testbed/clients/dump_filter.hpp"

#include <fmt/format.h>

#include <cstring>
#include <set>

#include "support/system.hpp"

namespace cbc::lab {
namespace {

bool is_grant(const ScriptStatement& statement) {
  return statement.starts_with({"GRANT"}) || statement.starts_with({"REVOKE"});
}

// These are about the cluster or the database as a whole, or would make it follow the user's own.
bool is_left_out(const ScriptStatement& statement) {
  for (const std::string object : {"DATABASE", "SUBSCRIPTION", "TABLESPACE"}) {
    for (const char* const verb : {"CREATE", "ALTER", "DROP"}) {
      if (statement.starts_with({verb, object})) return true;
    }
    if (statement.starts_with({"COMMENT", "ON", object})) return true;
    if (is_grant(statement) && statement.text.find(" ON " + object + " ") != std::string::npos) return true;
  }
  return false;
}

bool reaches_out(const ScriptStatement& statement) {
  return statement.starts_with({"CREATE", "SERVER"}) ||
         (statement.starts_with({"CREATE", "EXTENSION"}) && strcasestr(statement.text.c_str(), "dblink"));
}

// pg_dumpall names each membership's grantor, and since version 16 its options, which older servers refuse.
void simplify_membership(ScriptStatement& statement) {
  const std::size_t grantor = statement.text.find(" GRANTED BY ");
  if (!statement.starts_with({"GRANT"}) || statement.text.find(" ON ") != std::string::npos ||
      grantor == std::string::npos)
    return;
  statement.text.resize(std::min(grantor, statement.text.find(" WITH ")));
}

}  // namespace

bool is_about_role(const ScriptStatement& statement, const std::string& verb) {
  return statement.starts_with({verb, "ROLE"}) ||
         (statement.starts_with({verb, "USER"}) && !statement.starts_with({verb, "USER", "MAPPING"}));
}

std::optional<ScriptStatement> DumpFilter::next() {
  while (auto statement = script_.next()) {
    if (statement->text.starts_with('\\')) {
      pass_over_psql(*statement);
    } else if (reaches_out(*statement)) {
      script_.fail(statement->line,
                   "with this, the workload could write to another database; leave it out of the dump");
    } else if (!holds_back_setting(*statement) && !is_left_out(*statement) && !changes_own_role(*statement)) {
      require_one_database(*statement);
      simplify_membership(*statement);
      return statement;
    }
  }
  while (!settings_.empty()) {
    const Setting setting = std::move(settings_.front());
    settings_.pop_front();
    if (setting.database.empty() || setting.database == filled_.value_or(setting.database))
      return setting.statement;
  }
  return std::nullopt;
}

void DumpFilter::pass_over_psql(const ScriptStatement& command) {
  const std::vector<std::string> words = words_of(command.text);
  const std::string& name = words.at(0);
  // It only guards an odd name in the \connect that follows.
  if (command.text.starts_with("\\encoding SQL_ASCII")) return;
  if (name == "\\connect" || name == "\\c") {
    if (words.size() > 1) database_ = fmt::format("{}", fmt::join(words.begin() + 1, words.end(), " "));
  } else if (!std::set<std::string>{"\\restrict", "\\unrestrict", "\\echo", "\\set", "\\unset", "\\timing"}
                  .contains(name)) {
    script_.fail(
        command.line,
        fmt::format("psql's command {} is not run; load the file yourself, and give a pg_dump of that",
                    name));
  }
}

bool DumpFilter::holds_back_setting(ScriptStatement& statement) {
  if (!statement.starts_with({"ALTER", "DATABASE"}) && !is_about_role(statement, "ALTER")) return false;
  const std::size_t set = statement.text.find(" SET ");
  const std::size_t name = statement.text.find(" DATABASE ");
  if (set == std::string::npos || name >= set) return false;
  statement.text.replace(name, set - name, " DATABASE postgres");
  settings_.push_back({database_, std::move(statement)});
  return true;
}

bool DumpFilter::changes_own_role(const ScriptStatement& statement) const {
  if (!is_about_role(statement, "ALTER") && !is_about_role(statement, "DROP")) return false;
  std::vector<std::string> words = words_of(statement.text);
  for (std::string& word : words)
    std::erase_if(word, [](char letter) { return letter == '"' || letter == ';'; });
  const auto is_word = [&](std::size_t place, const char* word) {
    return place < words.size() && strcasecmp(words[place].c_str(), word) == 0;
  };
  const std::size_t name = is_word(2, "IF") ? 4 : 2;
  return is_word(name, own_role_.c_str()) && !is_word(name + 1, "SET");
}

// An extension does not count, as the databases postgres and template1 often have one and nothing else.
void DumpFilter::require_one_database(const ScriptStatement& statement) {
  if (!statement.starts_with({"CREATE"}) || is_about_role(statement, "CREATE") ||
      statement.starts_with({"CREATE", "EXTENSION"}))
    return;
  if (filled_.value_or(database_) != database_)
    script_.fail(statement.line,
                 fmt::format("this is in a second database, {}; dump one alone, with pg_dump", database_));
  filled_ = database_;
}

}  // namespace cbc::lab
