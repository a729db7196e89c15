#include "cbc-core/sql/verdict.hpp"

#include <algorithm>

#include "cbc-core/sql/tree.hpp"
#include "cbc-core/sql/walker.hpp"

namespace cbc::sql {
namespace {

void judge_transaction_statement(Node statement, Verdict& verdict) {
  const std::string kind = statement["kind"].text().substr(std::string_view{"TRANS_STMT_"}.size());
  verdict.rolls_back |= kind.starts_with("ROLLBACK");
  if (kind == "BEGIN" || kind == "START") {
    verdict.block_after = Verdict::Block::open;
    if (!keeps_read_committed(statement)) verdict.effects |= {.leaves_cache = true, .keeps_snapshot = true};
  } else if (kind == "COMMIT" || kind == "ROLLBACK" || kind == "PREPARE") {
    verdict.block_after = statement["chain"] ? Verdict::Block::open : Verdict::Block::closed;
    verdict.effects |= {.ends_transaction = true};
  } else if (kind.ends_with("_PREPARED")) {
    verdict.effects |= Effects::of_unknown_code();
  } else {
    verdict.block_after = Verdict::Block::open;  // A savepoint.
  }
}

// Neither writes a table nor outlasts its transaction in a way that a result could show.
bool only_binds_transaction(std::string_view type, std::string_view name) {
  return type == "ListenStmt" || type == "UnlistenStmt" || type == "NotifyStmt" || type == "LockStmt" ||
         type == "ClosePortalStmt" || (type == "VariableSetStmt" && name.starts_with("TRANSACTION"));
}

void judge_utility(std::string_view type, Node statement, std::size_t index, Verdict& verdict) {
  using Kind = PreparedChange::Kind;
  verdict.refuse(Reason::utility);
  const std::string name = statement["name"].text();
  const bool sets_isolation =
      type == "VariableSetStmt" && (name == "TRANSACTION" || name.ends_with("_isolation"));
  verdict.effects |= {.reads = type == "LockStmt", .keeps_snapshot = sets_isolation};
  if (type == "TransactionStmt") {
    judge_transaction_statement(statement, verdict);
  } else if (only_binds_transaction(type, name)) {
    verdict.effects.leaves_cache = true;
    verdict.pins |= {.holds = type == "ListenStmt", .lets_go = type == "UnlistenStmt"};
  } else if (type == "VariableSetStmt" || type == "DiscardStmt") {
    verdict.effects |= {.leaves_cache = true, .changes_settings = true};
    const bool resets =
        statement["kind"].text() == "VAR_RESET" || statement["kind"].text() == "VAR_SET_DEFAULT";
    verdict.pins |=
        {.lasting = cannot_be_repeated(in_lower_case(name)) && !resets, .lets_go = type == "DiscardStmt"};
    if (statement["target"].text() == "DISCARD_ALL") {
      verdict.prepared_changes.push_back({index, Kind::deallocate_all});
    }
  } else if (type == "DeallocateStmt") {
    verdict.prepared_changes.push_back({index, name.empty() ? Kind::deallocate_all : Kind::deallocate, name});
  } else if (type == "PrepareStmt") {
    verdict.prepared_changes.push_back({index, Kind::prepare, name});
    verdict.effects |= {.reads = true, .takes_snapshot = true};
    verdict.pins.lasting = true;
  } else if (type != "VariableShowStmt") {
    if (type == "ExecuteStmt") verdict.prepared_changes.push_back({index, Kind::execute, name});
    verdict.effects |= Effects::of_unknown_code();
    // SET CONSTRAINTS often opens a transaction, and shows nothing.
    const bool reads = type != "ConstraintsSetStmt";
    verdict.effects |=
        {.reads = reads, .takes_snapshot = reads && type != "FetchStmt" && type != "CheckPointStmt"};
  }
}

// Whether the catalog must be searched otherwise for the statements that follow.
bool may_change_dialect(const Verdict& verdict) {
  return verdict.effects.changes_settings &&
         (verdict.effects.runs_code || std::ranges::any_of(verdict.commands, [](const Command& command) {
            return command.kind == Command::Kind::reset_all || affects_dialect(command.name);
          }));
}

// What belongs to one backend is never shared.
void excuse_variation(Verdict& verdict) {
  if (verdict.cacheable() || !verdict.only_varies || verdict.pins.lasting || verdict.pins.reads_currval)
    return;
  verdict.reason = Reason::none;
  verdict.culprit.clear();
  verdict.is_excused = true;
  std::erase_if(verdict.reads, [](const Read& read) { return read.tables.empty(); });
}

// What the first words of a statement tell.
enum class Opening { plain, query, transaction, copy, create };

Opening take_opening(std::string_view& sql) {
  static const NameSet transaction_words{"abort",   "begin",    "commit",    "end",
                                         "release", "rollback", "savepoint", "start"};
  static const NameSet query_words{"select", "insert", "update", "delete",
                                   "merge",  "with",   "values", "table"};
  const std::string word = take_word(sql);
  if (query_words.contains(word)) return Opening::query;
  if (transaction_words.contains(word) || (word == "prepare" && take_word(sql) == "transaction"))
    return Opening::transaction;
  return word == "copy" ? Opening::copy : word == "create" ? Opening::create : Opening::plain;
}

// The statements may do anything, but what they do to the transaction can still be read.
Verdict judge_unparsed(std::string_view sql) {
  Verdict verdict = unreadable_verdict(true);
  bool may_be_in_body = false;  // There END closes BEGIN ATOMIC.
  for (const std::string_view piece : split_at_semicolons(sql)) {
    std::string_view rest = piece;
    const Opening opening = take_opening(rest);
    may_be_in_body |= opening == Opening::create;
    verdict.effects |= {.starts_copy = opening == Opening::copy, .takes_snapshot = opening == Opening::query};
    if (opening != Opening::transaction) continue;
    const auto tree = may_be_in_body ? std::nullopt : Tree::parse(std::string{piece});
    const Node statement = tree ? tree->statements().at(0)["TransactionStmt"] : Node{};
    if (!statement) return unreadable_verdict(false);
    judge_transaction_statement(statement, verdict);
  }
  return verdict;
}

}  // namespace

std::vector<Binding> Write::lasting_bindings() const {
  std::vector<Binding> lasting = bindings;
  std::erase_if(lasting, [this](const Binding& binding) {
    return columns && std::count(columns->begin(), columns->end(), binding.column.name);
  });
  return lasting;
}

Verdict analyse(std::string_view sql, const Tokens& tokens, const Catalog& catalog, const Dialect& dialect,
                Leeway leeway) {
  const auto tree = Tree::parse(std::string{sql});
  if (!tree) return judge_unparsed(sql);
  const std::vector<Node> statements = tree->statements();
  const std::vector<std::string_view> spans = tree->spans(sql);
  Verdict verdict;
  if (statements.size() != 1) leeway = Leeway::none;
  Walker walker{sql, tokens, catalog, dialect, leeway, verdict};
  for (std::size_t index = 0; index < statements.size(); ++index) {
    const auto [type, statement] = statements[index].fields().front();
    verdict.only_selects &= type == "SelectStmt";
    if (type == "VariableShowStmt" && statements.size() == 1 && !catalog.globals().server.empty()) {
      verdict.is_utility = false;
      verdict.is_show = true;
      walker.visit_show(statement);
    } else if (Walker::understands(type)) {
      if (may_change_dialect(verdict)) verdict.effects |= Effects::of_unknown_code();
      verdict.is_utility = false;
      verdict.effects |= {.reads = true, .takes_snapshot = true};
      if (statements.size() > 1 || !walker.visit_set_configs(statements[index]["SelectStmt"]))
        walker.walk_statement(statements[index]);
    } else {
      judge_utility(type, statement, index, verdict);
      if (auto command = read_command(type, statement, sql, spans[index]))
        verdict.commands.push_back(std::move(*command));
    }
  }
  verdict.has_only_commands = verdict.commands.size() == statements.size();
  walker.finish();
  if (statements.empty()) verdict.refuse(Reason::utility);
  if (leeway == Leeway::stated_time) excuse_variation(verdict);
  if (!verdict.cacheable()) verdict.reads.clear();
  if (!verdict.cacheable() || verdict.is_excused) verdict.times.clear();
  if (statements.size() != 1 || verdict.reads.size() != 1) {
    for (Read& read : verdict.reads) read.unique_key.clear();
  }
  return verdict;
}

Verdict unreadable_verdict(bool is_plain) {
  Verdict verdict{.reason = Reason::unreadable, .effects = Effects::of_unknown_code(), .only_selects = false};
  verdict.effects |= {.reads = true, .keeps_snapshot = true};
  if (is_plain) return verdict;
  verdict.block_after = Verdict::Block::open;
  verdict.effects |= {.ends_transaction = true, .starts_copy = true};
  return verdict;
}

// Any semicolon may end a statement, as we cannot tell which are quoted.
bool has_only_plain_statements(std::string_view sql) {
  // A comment is read again for each semicolon in it, so the work needs a bound.
  for (std::size_t allowance = 8 * sql.size();;) {
    std::string_view rest = sql;
    const Opening opening = take_opening(rest);
    const std::size_t read = sql.size() - rest.size(), semicolon = sql.find(';');
    if (opening == Opening::transaction || opening == Opening::copy || read > allowance) return false;
    if (semicolon == std::string_view::npos) return true;
    allowance -= read;
    sql.remove_prefix(semicolon + 1);
  }
}

bool is_readable(std::string_view sql, const Dialect& dialect) {
  if (dialect.backslash_escapes && sql.find('\\') != std::string_view::npos) return false;
  return !dialect.converts_encoding || is_ascii(sql);
}

}  // namespace cbc::sql
