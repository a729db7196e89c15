#include "cbc-core/sql/commands.hpp"

#include "cbc-core/sql/tokens.hpp"

namespace cbc::sql {
namespace {

// The server cuts a longer name short, with a notice.
constexpr std::size_t longest_whole_name = 59;

// The parser's output does not tell zero from a negative integer.
std::optional<std::string> plain_constant(Node arguments, std::string_view sql) {
  if (arguments.items().size() != 1) return std::nullopt;
  const Node constant = arguments.items().front()["A_Const"];
  if (const long number = constant["ival"]["ival"].number(); number > 0) return std::to_string(number);
  if (!constant["sval"]) return std::nullopt;
  std::string text = constant["sval"]["sval"].text();
  const bool is_quoted = sql.substr(constant["location"].number()).starts_with('\'');
  return is_quoted || text.size() <= longest_whole_name ? std::optional{std::move(text)} : std::nullopt;
}

std::optional<Command> read_set(Node statement, std::string_view sql) {
  const std::string kind = statement["kind"].text(), name = statement["name"].text();
  if (name.starts_with("TRANSACTION")) return std::nullopt;
  if (kind == "VAR_RESET_ALL") return Command{Command::Kind::reset_all, "RESET"};
  return Command{.tag = kind == "VAR_RESET" ? "RESET" : "SET",
                 .name = in_lower_case(name),
                 .is_local = static_cast<bool>(statement["is_local"]),
                 .resets = kind == "VAR_RESET" || kind == "VAR_SET_DEFAULT",
                 .spelling = name,
                 .value = plain_constant(statement["args"], sql)};
}

std::optional<Command> read_transaction_command(Node statement) {
  using Kind = Command::Kind;
  const std::string kind = statement["kind"].text().substr(std::string_view{"TRANS_STMT_"}.size());
  const std::string name = statement["savepoint_name"].text();
  if (statement["chain"] || name.size() > longest_whole_name) return std::nullopt;
  if ((kind == "BEGIN" || kind == "START") && keeps_read_committed(statement))
    return Command{Kind::begin, kind == "BEGIN" ? kind : "START TRANSACTION"};
  if (kind == "COMMIT") return Command{Kind::commit, kind};
  if (kind == "ROLLBACK") return Command{Kind::rollback, kind};
  if (kind == "SAVEPOINT") return Command{Kind::savepoint, kind, name};
  if (kind == "RELEASE") return Command{Kind::release, kind, name};
  if (kind == "ROLLBACK_TO") return Command{Kind::rollback_to, "ROLLBACK", name};
  return std::nullopt;
}

}  // namespace

std::optional<Command> read_command(std::string_view type, Node statement, std::string_view sql,
                                    std::string_view span) {
  using Kind = Command::Kind;
  std::optional<Command> command;
  if (type == "TransactionStmt") command = read_transaction_command(statement);
  if (type == "VariableSetStmt") command = read_set(statement, sql);
  if (type == "DiscardStmt" && statement["target"].text() == "DISCARD_ALL")
    command = Command{Kind::discard_all, "DISCARD ALL"};
  if (type == "DeallocateStmt") {
    command = statement["name"] ? Command{Kind::deallocate, "DEALLOCATE", statement["name"].text()}
                                : Command{Kind::deallocate_all, "DEALLOCATE ALL"};
  }
  const auto tokens = command ? scan(span) : std::nullopt;
  if (!tokens) return std::nullopt;
  command->sql = tokens->bare_text;
  return command;
}

bool keeps_read_committed(Node begin) {
  for (const Node option : begin["options"].items()) {
    if (option["DefElem"]["defname"].text() != "transaction_isolation") continue;
    if (!option["DefElem"]["arg"]["A_Const"]["sval"]["sval"].text().starts_with("read ")) return false;
  }
  return true;
}

bool is_of_transaction(std::string_view setting) {
  return setting == "transaction_isolation" || setting == "transaction_read_only" ||
         setting == "transaction_deferrable";
}

bool affects_dialect(std::string_view setting) {
  return setting == "search_path" || setting == "role" || setting == "session_authorization" ||
         setting == "client_encoding" || setting == "standard_conforming_strings";
}

bool cannot_be_repeated(std::string_view setting) {
  return setting == "seed" || setting == "session_authorization";
}

}  // namespace cbc::sql
