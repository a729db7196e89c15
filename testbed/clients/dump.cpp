#include "testbed/clients/dump.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/output_file.hpp"
#include "testbed/clients/dump_filter.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/nodes/postgres.hpp"
#include "testbed/sites/connection_options.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

// PostgreSQL has a collation for each locale that the machine had when the cluster was made.
std::optional<std::string> missing_locale(const std::string& message) {
  for (const std::string_view lead : {"collation \"pg_catalog.", "collation \"", "could not create locale \"",
                                      "invalid value for parameter \"lc_"}) {
    if (!message.starts_with(lead) || (lead.starts_with("collation") && !message.ends_with("does not exist")))
      continue;
    const std::size_t start = lead.ends_with("lc_") ? message.find(": \"") + 3 : lead.size();
    const std::string name = message.substr(start, message.find('"', start) - start);
    // Any other name is of a collation that the dump should have made.
    if (const std::size_t language = name.find('_'); language == 2 || language == 3) return name;
  }
  return std::nullopt;
}

std::string remedy_for(const pq::Rows& failure) {
  if (const auto locale = missing_locale(failure.error_field(PG_DIAG_MESSAGE_PRIMARY))) {
    return fmt::format(
        "this machine lacks the locale {0}. Install the package locales, and run: sudo localedef -i {1} -f "
        "UTF-8 {1}.UTF-8",
        *locale, locale->substr(0, locale->find('.')));
  }
  const std::string hint = failure.error_field(PG_DIAG_MESSAGE_HINT);
  return hint.empty() ? "mend that, or dump the database again" : hint;
}

class Restorer {
 public:
  Restorer(const fs::path& script, const std::string& name, const Endpoint& database)
      : script_{script, name},
        connection_{sites::open_connection(connection_string(database), PQconnectdbParams)} {
    pq::ignore_notices(*connection_);
  }

  // Returns whether the script created anything.
  bool run() {
    DumpFilter filter{script_, PQuser(connection_.get())};
    while (const auto statement = filter.next()) execute(*statement);
    if (PQtransactionStatus(connection_.get()) != PQTRANS_IDLE)
      script_.fail(last_line_, "the file ends inside a transaction; add COMMIT");
    return has_created_;
  }

 private:
  void execute(const ScriptStatement& statement) {
    last_line_ = statement.line;
    has_created_ |= statement.starts_with({"CREATE"}) && !is_about_role(statement, "CREATE");
    pq::Rows result;
    do {
      result = pq::Rows{PQexec(connection_.get(), statement.text.c_str())};
    } while (adds_missing_role(result));
    if (result.status() == PGRES_COPY_IN) result = copy_rows(statement);
    if (result.status() == PGRES_FATAL_ERROR && !may_fail(statement, result.error_field(PG_DIAG_SQLSTATE)))
      fail(statement, result);
  }

  // A dump of one database names roles, and does not make them.
  bool adds_missing_role(const pq::Rows& result) {
    constexpr std::string_view before = "role \"", after = "\" does not exist";
    const std::string message = result.error_field(PG_DIAG_MESSAGE_PRIMARY);
    if (!message.starts_with(before) || !message.ends_with(after)) return false;
    const std::unique_ptr<char, void (*)(void*)> role{
        PQescapeIdentifier(connection_.get(), &message[before.size()],
                           message.size() - before.size() - after.size()),
        PQfreemem};
    const pq::Rows made{
        PQexec(connection_.get(), fmt::format("CREATE ROLE {}", role ? role.get() : "").c_str())};
    return made.status() == PGRES_COMMAND_OK;
  }

  // A setting of a later version, a tablespace, the schema public, a role that exists, or what --clean drops
  // before anything is made.
  bool may_fail(const ScriptStatement& statement, const std::string& sqlstate) const {
    if (statement.starts_with({"SET"}))
      return sqlstate == "42704" || statement.starts_with({"SET", "DEFAULT_TABLESPACE"});
    if (statement.starts_with({"CREATE", "SCHEMA"})) return sqlstate == "42P06";
    if (is_about_role(statement, "CREATE")) return sqlstate == "42710";
    return !has_created_ &&
           (statement.starts_with({"DROP"}) ||
            (statement.starts_with({"ALTER"}) && strcasestr(statement.text.c_str(), " DROP ")));
  }

  pq::Rows copy_rows(const ScriptStatement& statement) {
    for (std::string line; script_.next_line(line);) {
      if (line != "\\." && line != "\\.\r") {
        line += '\n';
        PQputCopyData(connection_.get(), line.data(), static_cast<int>(line.size()));
        continue;
      }
      PQputCopyEnd(connection_.get(), nullptr);
      pq::Rows result{PQgetResult(connection_.get())};
      PQclear(PQgetResult(connection_.get()));
      return result;
    }
    script_.fail(statement.line,
                 "the rows of this COPY have no end; the file is cut short, so dump it again");
  }

  [[noreturn]] void fail(const ScriptStatement& statement, const pq::Rows& result) const {
    const std::string_view before = std::string_view{statement.text}.substr(
        0, std::atoll(result.error_field(PG_DIAG_STATEMENT_POSITION).c_str()));
    std::size_t line = statement.line + std::count(before.begin(), before.end(), '\n');
    const std::string context = result.error_field(PG_DIAG_CONTEXT);
    if (const std::size_t row = context.find(", line ");
        context.starts_with("COPY ") && row != std::string::npos)
      line += std::atoll(&context[row + 7]);
    const std::string message = result.error_field(PG_DIAG_MESSAGE_PRIMARY);
    script_.fail(line, fmt::format("{}; {}", message.empty() ? DatabaseError{*connection_}.what() : message,
                                   remedy_for(result)));
  }

  ScriptReader script_;
  pq::Connection connection_;
  std::size_t last_line_ = 1;
  bool has_created_ = false;
};

// The path of the archive as pg_restore can read it, or nothing for a script.
std::optional<fs::path> archive_in(const fs::path& dump, const fs::path& spare) {
  constexpr std::size_t tar_mark = 257;
  if (fs::is_directory(dump)) return dump;
  UnpackedFile file{dump};
  std::string_view block = file.next_block();
  if (!block.starts_with("PGDMP") && !block.substr(std::min(tar_mark, block.size())).starts_with("ustar"))
    return std::nullopt;
  OutputFile copy{spare / "archive"};
  for (; !block.empty(); block = file.next_block()) copy.write(block);
  copy.flush();
  return spare / "archive";
}

// Returns whether it created anything.
bool restore_dump(const fs::path& dump, const Endpoint& database, const fs::path& spare) {
  const DataFolder copies{spare};
  create_private_folder(spare);
  const auto archive = archive_in(dump, spare);
  if (!archive) return Restorer{dump, dump, database}.run();
  Launch launch = PostgresInstall{}.tool("pg_restore", {"--create", "--file", spare / "script", *archive});
  launch.account.reset();
  launch.log = spare / "log";
  ChildProcess unpacking{launch};
  while (unpacking.running()) pause_briefly();
  if (!unpacking.succeeded())
    unpacking.fail(fmt::format("{} is damaged, or from a later PostgreSQL; dump again with --format=plain",
                               dump.string()));
  return Restorer{spare / "script", fmt::format("(pg_restore --create --file=- {})", dump.string()), database}
      .run();
}

}  // namespace

void restore_dumps(const std::vector<std::string>& dumps, const Endpoint& database, const fs::path& spare) {
  bool has_created = false;
  for (const std::string& dump : dumps) has_created |= restore_dump(dump, database, spare);
  if (!has_created)
    throw SetupError{fmt::format(
        "{}:1: this creates nothing; give a dump with the schema, not one of data alone", dumps.front())};
}

}  // namespace cbc::lab
