#include "cbc-core/sql/walker.hpp"

#include <algorithm>
#include <utility>

#include "cbc-core/sql/built_ins.hpp"

namespace cbc::sql {
namespace {

constexpr int deepest_definition = 16;

bool is_write(std::string_view type) {
  return type == "InsertStmt" || type == "UpdateStmt" || type == "DeleteStmt" || type == "MergeStmt";
}

// Nodes that do nothing but hold others.
bool is_container(std::string_view type) {
  static const std::set<std::string_view> types{
      "A_ArrayExpr",     "A_Indices",      "A_Star",         "BoolExpr",      "Boolean",      "BooleanTest",
      "CaseExpr",        "CaseWhen",       "CoalesceExpr",   "CollateClause", "ColumnDef",    "DefElem",
      "Float",           "GroupingFunc",   "GroupingSet",    "IndexElem",     "Integer",      "List",
      "MergeWhenClause", "MinMaxExpr",     "MultiAssignRef", "NamedArgExpr",  "NullTest",     "ParamRef",
      "RangeFunction",   "RangeSubselect", "ResTarget",      "RowExpr",       "SetToDefault", "SortBy",
      "String",          "SubLink",        "WindowDef"};
  return types.contains(type);
}

}  // namespace

bool Walker::understands(std::string_view statement_type) {
  return statement_type == "SelectStmt" || is_write(statement_type) || statement_type == "CopyStmt" ||
         statement_type == "ExplainStmt";
}

void Walker::walk_statement(Node statement) {
  text_.names.define_all_in(statement);
  walk(statement);
}

void Walker::walk(Node node) {
  for (const Node item : node.items()) walk(item);
  walk_except(node, {});
}

// In the tree, a capitalised field names a node's type, and any other is an attribute.
void Walker::walk_except(Node node, std::initializer_list<std::string_view> skipped) {
  for (const auto& [field, value] : node.fields()) {
    if (std::find(skipped.begin(), skipped.end(), field) != skipped.end()) continue;
    if (field.front() >= 'A' && field.front() <= 'Z') {
      visit(field, value);
    } else if (field == "typeName") {
      use_type(value["names"].last_name(), node["arg"]);
    } else if (field == "useOp" || field == "operName") {
      use_operator(value);
    } else {
      walk(value);
    }
  }
}

void Walker::visit(std::string_view type, Node node) {
  if (type == "SelectStmt") return visit_select(node);
  if (is_write(type)) return visit_write(type, node);
  if (type == "CopyStmt") return visit_copy(node);
  if (type == "ColumnRef") return visit_column(node["fields"]);
  if (type == "SQLValueFunction") return visit_sql_value(node);
  if (type == "A_Const") {
    // The statement's own literals differ from one instance to the next, and are checked there.
    if (definition_depth_ > 0 && may_name_the_time(node["sval"]["sval"].text()))
      charge(Hazard::varies, "now");
    return;
  }
  uses_defaults_ |= type == "SetToDefault";
  if (type == "FuncCall") {
    visit_call(node);
  } else if (type == "A_Expr") {
    note_text_literals(node);
    if (visit_time_comparison(node)) return;
    // BETWEEN has its keywords in the place of an operator.
    if (node["kind"].text().find("BETWEEN") == std::string::npos) use_operator(node["name"]);
  } else if (type == "A_Indirection") {
    visit_indirection(node);
  } else if (type == "LockingClause") {
    return charge(Hazard::acts, "row lock");
  } else if (type == "ExplainStmt") {
    verdict_.refuse(Reason::utility);
  } else if (type != "TypeCast" && !is_container(type)) {
    return charge(Hazard::unknown_code, type);
  }
  walk(node);
}

void Walker::walk_definition(const std::string& sql, std::string_view owner, Text text) {
  if (!definitions_seen_.insert(&sql).second) return;
  const bool readable = definition_depth_ < deepest_definition && scan(sql) &&
                        is_readable(sql, {.backslash_escapes = dialect_.backslash_escapes});
  const auto tree = readable ? Tree::parse(sql) : std::nullopt;
  if (!tree) return charge(Hazard::unknown_code, owner);
  auto outer_common_tables = std::exchange(common_tables_, {});
  Scope scope;
  Scope* const outer_scope = std::exchange(scope_, &scope);
  std::swap(text_, text);
  ++definition_depth_;
  for (const Node statement : tree->statements()) walk_statement(statement);
  check_names(sql);
  --definition_depth_;
  text_ = std::move(text);
  scope_ = outer_scope;
  common_tables_ = std::move(outer_common_tables);
}

void Walker::check_names(std::string_view sql) {
  for (const BareName& word : bare_names(sql)) check_keyword(word);
  if (catalog_.is_presumed()) return;
  if (const auto name = text_.names.first_unresolved(catalog_.globals())) charge_unknown(*name);
}

// To the server, SYSTEM_USER is a call and JSON_VALUE() is syntax, whatever else bears those names.
void Walker::check_keyword(const BareName& word) {
  const Globals& globals = catalog_.globals();
  const bool is_reserved = globals.reserved_words.contains(word.text);
  if (!is_reserved && !(word.is_called && globals.column_name_keywords.contains(word.text))) return;
  const std::vector<std::string> built_in{"pg_catalog", word.text};
  if (is_reserved ? !call(built_in, 0) : overloads(built_in).empty()) charge_unknown(word.text);
  text_.names.define(word.text);
}

const std::vector<std::string>& Walker::search_path() const {
  static const std::vector<std::string> only_built_ins{"pg_catalog"};
  return text_.is_deparsed ? only_built_ins : dialect_.schemas;
}

void Walker::note_meaning(const std::string& object) {
  if (definition_depth_ == 0) verdict_.resolution.append(object).push_back('\0');
}

void Walker::charge(Hazard hazard, std::string_view name) {
  if (hazard == Hazard::varies) {
    verdict_.refuse(Reason::varying, name);
    verdict_.only_varies &= !is_of_own_session(name);
  }
  if (hazard == Hazard::acts) {
    verdict_.refuse(Reason::side_effect, name);
    verdict_.effects.leaves_cache = true;
  }
  if (hazard == Hazard::unknown_code) {
    verdict_.refuse(Reason::user_code, name);
    verdict_.effects |= Effects::of_unknown_code();
  }
}

// The name may be newer than our catalog or our parser, and then mean anything.
void Walker::charge_unknown(std::string_view name) {
  verdict_.refuse(Reason::unknown_name, name);
  charge(Hazard::unknown_code, name);
}

// Columns are matched by name alone, which can only find too many.
void Walker::finish() {
  if (verdict_.is_utility || verdict_.is_show) return;
  verdict_.pins.sets_currval |= uses_defaults_ && uses_sequences_;
  check_names(sql_);
  merge_time_parameters();
  verdict_.keeps_text_parameters &= catalog_.globals().built_ins_are_untouched;
  charge(catalog_.globals().everywhere, "an implicit cast or comparison");
  for (std::size_t i = 0; i < mentions_.size(); ++i) {
    const Mention& mention = mentions_[i];
    const bool every_column = mention.every_column || whole_rows_.contains(mention.alias);
    for (const Column& column : mention.relation->columns) {
      if (!every_column && !column_names_.contains(column.name)) continue;
      verdict_.reads[i].columns.push_back(column.name);
      has_time_of_day_ |= column.is_time_of_day;
    }
  }
  // A time without a date is converted with today's offset.
  if (converts_zone_ && has_time_of_day_) charge(Hazard::varies, "timezone");
}

}  // namespace cbc::sql
