#include "cbc-core/modes/content-aware/planning/deparser.hpp"

#include <algorithm>

namespace cbc::aware {
namespace {

using PieceKind = Text::Piece::Kind;

bool is_aggregate(std::string_view name) {
  static const std::set<std::string_view> names{"avg", "bool_and", "bool_or", "count", "max", "min", "sum"};
  return names.contains(name);
}

// They depend on nothing but their arguments, the collation, and the settings that a local session is given.
bool is_portable_function(std::string_view name) {
  static const std::set<std::string_view> names{
      "abs",         "btrim",      "cardinality", "ceil",  "char_length", "concat", "concat_ws",
      "date_part",   "date_trunc", "floor",       "left",  "length",      "lower",  "ltrim",
      "md5",         "mod",        "replace",     "right", "round",       "rtrim",  "split_part",
      "starts_with", "strpos",     "substr",      "trunc", "upper"};
  return names.contains(name);
}

sql::Oid cast_type(sql::Node cast) {
  const sql::Node name = cast["typeName"];
  const auto names = name["names"].names();
  require_plannable(!name["typmods"] && !name["setof"] &&
                    (names.size() == 1 || (names.size() == 2 && names[0] == "pg_catalog")));
  const auto oid = portable_type_named(names.back(), static_cast<bool>(name["arrayBounds"]));
  require_plannable(oid.has_value());
  return *oid;
}

// A name from a column or function outranks one from a cast or CASE around it.
std::string strong_name(sql::Node expression) {
  if (const sql::Node column = expression["ColumnRef"]) return column["fields"].last_name();
  if (const sql::Node call = expression["FuncCall"]) return call["funcname"].last_name();
  if (const sql::Node cast = expression["TypeCast"]) return strong_name(cast["arg"]);
  if (const sql::Node choice = expression["CaseExpr"]) return strong_name(choice["defresult"]);
  return expression["CoalesceExpr"] ? "coalesce" : expression["A_ArrayExpr"] ? "array" : "";
}

}  // namespace

std::string default_name(sql::Node expression) {
  if (std::string name = strong_name(expression); !name.empty()) return name;
  if (const sql::Node cast = expression["TypeCast"]) return cast["typeName"]["names"].last_name();
  require_plannable(!expression["A_Const"]["boolval"]);  // Its name changed in PostgreSQL 15.
  return expression["CaseExpr"] ? "case" : "?column?";
}

Text Deparser::text(sql::Node expression) {
  const auto fields = expression.fields();
  require_plannable(fields.size() == 1);
  const auto [type, node] = fields.front();
  if (type == "ColumnRef") return column(node["fields"].names());
  if (type == "A_Const" || type == "ParamRef") return value(expression);
  if (type == "A_Expr") return "(" + operation(node) + ")";
  if (type == "BoolExpr") return "(" + logic(node) + ")";
  if (type == "NullTest") {
    return "(" + text(node["arg"]) +
           (node["nulltesttype"].text() == "IS_NULL" ? " IS NULL)" : " IS NOT NULL)");
  }
  if (type == "BooleanTest") {
    std::string test = node["booltesttype"].text();
    std::replace(test.begin(), test.end(), '_', ' ');
    return "(" + text(node["arg"]) + " " + Text{test} + ")";
  }
  if (type == "TypeCast") {
    cast_type(node);
    return "(" + text(node["arg"]) + "::pg_catalog." + Text{node["typeName"]["names"].last_name()} +
           (node["typeName"]["arrayBounds"] ? "[])" : ")");
  }
  if (type == "FuncCall") return call(node);
  computes = true;
  if (type == "CoalesceExpr") return "coalesce(" + list(node["args"]) + ")";
  if (type == "A_ArrayExpr") return "ARRAY[" + list(node["elements"]) + "]";
  require_plannable(type == "CaseExpr");
  return choice(node);
}

Text Deparser::column(const std::vector<std::string>& names) {
  require_plannable(names.size() <= 2);
  std::vector<std::optional<std::size_t>> meanings;
  for (std::size_t i = visible.first; i < std::min(visible.end, from_.size()); ++i) {
    const sql::Column* const source = layout_.sides[from_[i].side].table->column(names.back());
    if (source && (names.size() == 1 || names[0] == from_[i].alias))
      meanings.push_back(layout_.find(from_[i].side, source->number));
  }
  require_plannable(meanings.size() == 1 && meanings[0]);
  // The strings inside a jsonb value are compared under the database's own collation.
  const sql::Oid oid = layout_.columns[*meanings[0]].source->type;
  computes |= oid == type::jsonb || oid == type::jsonb_array;
  return {PieceKind::column, *meanings[0]};
}

std::vector<std::size_t> Deparser::star(const std::vector<std::string>& names) const {
  std::vector<std::size_t> columns;
  for (const FromItem& item : from_) {
    if (names.size() > 1 && names[0] != item.alias) continue;
    const auto own = layout_.list(layout_.columns_of(item.side));
    require_plannable(own.size() == layout_.sides[item.side].table->columns.size());
    columns.insert(columns.end(), own.begin(), own.end());
  }
  require_plannable(names.size() <= 2 && !columns.empty());
  return columns;
}

Text Deparser::value(sql::Node expression) {
  const auto found = operand(expression);
  require_plannable(found.has_value());
  if (!found->source) return Text{found->constant.bytes.value_or("NULL")};
  const auto [kind, index] = *found->source;
  if (kind == sql::Source::Kind::parameter) return {PieceKind::parameter, index};
  const Text literal{PieceKind::literal, index};
  return kind == sql::Source::Kind::literal ? literal : "(-" + literal + ")";
}

std::optional<Operand> Deparser::operand(sql::Node expression) {
  if (const sql::Node cast = expression["TypeCast"]) {
    auto inner = operand(cast["arg"]);
    if (!inner || inner->cast) return std::nullopt;
    inner->cast = cast_type(cast);
    return inner;
  }
  if (expression["A_Const"]["isnull"]) return Operand{};
  if (const sql::Node truth = expression["A_Const"]["boolval"]) {
    return Operand{.constant = {type::boolean, truth["boolval"] ? "true" : "false"}};
  }
  const auto source = sql::value_source(expression, sql_, tokens_);
  if (!source) return std::nullopt;
  if (source->kind != sql::Source::Kind::parameter) literals_seen.insert(source->index);
  return Operand{source};
}

Text Deparser::operation(sql::Node node) {
  const std::string kind = node["kind"].text().substr(std::string_view{"AEXPR_"}.size());
  const std::string name = node["name"].last_name();
  require_plannable(node["name"].names().size() == 1 && !globals_.operators.contains(name));
  // @@ searches text by the session's configuration.
  require_plannable(name != "@@" && name != "@@@" && name != "@?");
  const Text left = node["lexpr"] ? text(node["lexpr"]) : Text{};
  const sql::Node right = node["rexpr"], items = right["List"]["items"];
  const bool compares = kind != "OP" || name.find_first_not_of("<=>") == name.npos;
  computes |= !compares || (!left.plain_column() && !right["ColumnRef"]);
  if (kind == "OP" || kind == "LIKE" || kind == "ILIKE") return left + " " + Text{name} + " " + text(right);
  if (kind == "OP_ANY" || kind == "OP_ALL")
    return left + " " + Text{name + " " + kind.substr(3)} + " (" + text(right) + ")";
  if (kind == "DISTINCT") return left + " IS DISTINCT FROM " + text(right);
  if (kind == "NOT_DISTINCT") return left + " IS NOT DISTINCT FROM " + text(right);
  if (kind == "IN") return left + (name == "=" ? " IN (" : " NOT IN (") + list(items) + ")";
  require_plannable(kind.find("BETWEEN") != kind.npos);
  return left + " " + Text{name} + " " + list(items, " AND ");
}

Text Deparser::logic(sql::Node node) {
  const std::string kind = node["boolop"].text();
  if (kind == "NOT_EXPR") return "NOT " + list(node["args"]);
  return list(node["args"], kind == "AND_EXPR" ? " AND " : " OR ");
}

Text Deparser::choice(sql::Node node) {
  Text result = node["arg"] ? "CASE " + text(node["arg"]) : "CASE";
  for (const sql::Node arm : node["args"].items()) {
    result = std::move(result) + " WHEN " + text(arm["CaseWhen"]["expr"]) + " THEN " +
             text(arm["CaseWhen"]["result"]);
  }
  return node["defresult"] ? result + " ELSE " + text(node["defresult"]) + " END" : result + " END";
}

Text Deparser::call(sql::Node node) {
  const auto names = node["funcname"].names();
  const std::string& name = names.back();
  for (const auto& [field, value] : node.fields()) {
    require_plannable(field == "funcname" || field == "args" || field == "agg_star" ||
                      field == "agg_distinct" || field == "location" ||
                      value.text() == "COERCE_EXPLICIT_CALL");
  }
  const auto overloads = globals_.functions.find(name);
  require_plannable(names.size() == 1 && overloads != globals_.functions.end() &&
                    (is_aggregate(name) || is_portable_function(name)));
  for (const sql::Function& overload : overloads->second) require_plannable(overload.schema.empty());
  const Text arguments = node["agg_star"] ? "*" : list(node["args"]);
  // A sum of floating-point numbers depends on the order of the rows.
  if (name == "sum" || name == "avg") require_plannable(is_exact_number(arguments));
  aggregates |= is_aggregate(name);
  computes |= name != "count" && !(is_aggregate(name) && arguments.plain_column());
  return Text{name} + (node["agg_distinct"] ? "(DISTINCT " : "(") + arguments + ")";
}

bool Deparser::is_exact_number(const Text& text) const {
  const auto column = text.plain_column();
  const sql::Oid oid = column ? layout_.columns[*column].source->type : type::unknown;
  return is_integer(oid) || oid == type::numeric;
}

Text Deparser::list(sql::Node items, std::string_view separator) {
  Text joined;
  for (const sql::Node item : items.items()) {
    if (!joined.pieces.empty()) joined = std::move(joined) + separator;
    joined = std::move(joined) + text(item);
  }
  return joined;
}

}  // namespace cbc::aware
