// The walker's comparisons: those of a column with a time, and those in which a word is no time.
#include <algorithm>

#include "cbc-core/sql/walker.hpp"

namespace cbc::sql {
namespace {

// Each costs the origin up to four look-ups on a miss.
constexpr std::size_t most_times = 8;

bool is_order(std::string_view symbol) {
  return symbol == "<" || symbol == "<=" || symbol == ">" || symbol == ">=";
}

// Empty if the name has another schema than pg_catalog.
std::string built_in_name(Node name) {
  const std::vector<std::string> parts = name.names();
  return parts.size() == 1 || (parts.size() == 2 && parts.front() == "pg_catalog") ? parts.back() : "";
}

std::string type_of_plain_cast(Node expression) {
  const Node type = expression["TypeCast"]["typeName"];
  return type["typmods"] || type["arrayBounds"] ? "" : built_in_name(type["names"]);
}

// This is the type in SQL, for `interval '7 days'` and for `interval '7' day`.
std::optional<std::string> interval_type(Node type, std::string_view sql) {
  static const std::map<long, std::string> fields{{2, "month"},   {4, "year"},      {8, "day"},
                                                  {1024, "hour"}, {2048, "minute"}, {4096, "second"}};
  if (built_in_name(type["names"]) != "interval" || type["arrayBounds"]) return std::nullopt;
  const std::vector<Node> modifiers = type["typmods"].items();
  if (modifiers.empty()) return "interval";
  // The field of INTERVAL '1' DAY has the place of its keyword. A number that is written out may differ in
  // the next text.
  if (const long place = modifiers.front()["A_Const"]["location"].number();
      place >= 0 && std::isdigit(static_cast<unsigned char>(sql.at(place))))
    return std::nullopt;
  const auto field = fields.find(modifiers.front()["A_Const"]["ival"]["ival"].number());
  if (modifiers.size() > 1 || field == fields.end()) return std::nullopt;
  return "interval " + field->second;
}

TimeUse enclosed(TimeUse inner, const TimeUse::Pieces& before, const TimeUse::Pieces& behind, Oid type) {
  inner.expression.insert(inner.expression.begin(), before.begin(), before.end());
  inner.expression.insert(inner.expression.end(), behind.begin(), behind.end());
  inner.type = type;
  return inner;
}

TimeUse cast_to(TimeUse inner, const std::string& type) {
  return enclosed(std::move(inner), {"CAST("}, {" AS pg_catalog." + type + ")"},
                  type == "timestamptz" ? timestamptz_type : timestamp_type);
}

}  // namespace

// With pg_catalog first, a built-in name or operator that fits exactly cannot be shadowed.
bool Walker::prefers_built_ins() const {
  return definition_depth_ == 0 && !dialect_.schemas.empty() && dialect_.schemas.front() == "pg_catalog";
}

// True if it has walked the whole expression.
bool Walker::visit_time_comparison(Node test) {
  if (leeway_ == Leeway::none || !prefers_built_ins()) return false;
  const std::string kind = test["kind"].text(), symbol = built_in_name(test["name"]);
  std::vector<std::pair<Node, bool>> others;  // Each has whether the test is `left < it` or `left >= it`.
  if (kind == "AEXPR_OP" && is_order(symbol)) others = {{test["rexpr"], symbol == "<" || symbol == ">="}};
  if (kind == "AEXPR_BETWEEN" || kind == "AEXPR_NOT_BETWEEN") {
    const std::vector<Node> ends = test["rexpr"]["List"]["items"].items();
    others = {{ends.at(0), true}, {ends.at(1), false}};
  }
  if (others.empty()) return false;
  if (kind == "AEXPR_OP") use_operator(test["name"]);

  std::vector<TimeUse::Comparison> of_left;
  for (const auto& [other, is_below] : others) {
    const auto left = time_column(test["lexpr"], is_below);
    if (!left || !add_time_use(other, {*left})) walk(other);
    if (const auto right = time_column(other, !is_below)) of_left.push_back(*right);
  }
  if (of_left.size() < others.size() || !add_time_use(test["lexpr"], of_left)) walk(test["lexpr"]);
  return true;
}

// A column that USING has merged may have the type of the other side.
std::optional<TimeUse::Comparison> Walker::time_column(Node expression, bool equal_is_later) const {
  const std::vector<std::string> names = expression["ColumnRef"]["fields"].names();
  const auto place = scope_->resolve(names, scope_->visible);
  const auto merges = [](const Scope::Join& join) {
    return join.node["usingClause"] || join.node["isNatural"];
  };
  if (!place || (names.size() == 1 && std::ranges::any_of(scope_->joins, merges))) return std::nullopt;
  const Scope::Item& item = scope_->items[place->item];
  const Oid type = place->column->type;
  if (!item.read || (type != timestamptz_type && type != timestamp_type && type != date_type))
    return std::nullopt;
  return TimeUse::Comparison{*item.read, item.relation->schema, item.relation->name, place->column->name,
                             type,       equal_is_later};
}

// True if the expression reads the clock, and so must not be walked.
bool Walker::add_time_use(Node expression, const std::vector<TimeUse::Comparison>& comparisons) {
  if (comparisons.front().type != comparisons.back().type || verdict_.times.size() == most_times)
    return false;
  auto use = leeway_ == Leeway::exact_time ? clock_expression(expression, true) : std::nullopt;
  if (!use) {
    const std::string cast = type_of_plain_cast(expression);
    const bool is_cast = cast == "timestamptz" || cast == "timestamp";
    const auto source = value_source(is_cast ? expression["TypeCast"]["arg"] : expression, sql_, tokens_);
    if (!source || source->kind == Source::Kind::negated_literal) return false;
    use = {.value = source, .type = !is_cast ? 0 : cast == "timestamp" ? timestamp_type : timestamptz_type};
  }
  use->comparisons = comparisons;
  verdict_.times.push_back(*use);
  return !use->value;
}

// Each of these forms moves with the clock or stands still, but for a jump now and then.
std::optional<TimeUse> Walker::clock_expression(Node expression, bool may_shift) const {
  const TimeUse clock{.expression = {TimeUse::Clock{}}, .type = timestamptz_type, .is_of_transaction = true};
  const std::string keyword = expression["SQLValueFunction"]["op"].text();
  if (keyword == "SVFOP_CURRENT_TIMESTAMP") return clock;
  if (keyword == "SVFOP_LOCALTIMESTAMP") return cast_to(clock, "timestamp");
  if (keyword == "SVFOP_CURRENT_DATE") return cast_to(clock, "date");
  if (const std::string type = type_of_plain_cast(expression);
      type == "date" || type == "timestamp" || type == "timestamptz") {
    const auto inner = clock_expression(expression["TypeCast"]["arg"], may_shift);
    return inner ? std::optional{cast_to(*inner, type)} : std::nullopt;
  }
  if (expression["A_Expr"]) return may_shift ? shifted_clock(expression["A_Expr"]) : std::nullopt;

  const Node function_call = expression["FuncCall"];
  const std::string name = function_call["funcname"].last_name();
  if (!function_call || !calls_built_in(function_call, name)) return std::nullopt;
  const std::vector<Node> arguments = function_call["args"].items();
  if (arguments.empty() && (name == "now" || name == "transaction_timestamp")) return clock;
  if (arguments.empty() && name == "statement_timestamp")
    return TimeUse{.expression = clock.expression, .type = timestamptz_type};
  if (arguments.size() != 2 || (name != "timezone" && name != "date_trunc")) return std::nullopt;
  const auto first = value_source(arguments[0], sql_, tokens_);
  const auto inner = clock_expression(arguments[1], may_shift);
  if (!first || !inner || inner->type != timestamptz_type) return std::nullopt;
  return enclosed(*inner, {"pg_catalog." + name + "(", *first, ", "}, {")"},
                  name == "timezone" ? timestamp_type : timestamptz_type);
}

std::optional<TimeUse> Walker::shifted_clock(Node sum) const {
  const std::string symbol = built_in_name(sum["name"]);
  if (sum["kind"].text() != "AEXPR_OP" || (symbol != "+" && symbol != "-")) return std::nullopt;
  const Node cast = sum["rexpr"]["TypeCast"];
  const auto type = interval_type(cast["typeName"], sql_);
  const auto amount = value_source(type ? cast["arg"] : sum["rexpr"], sql_, tokens_);
  const auto inner = clock_expression(sum["lexpr"], false);
  // Without a cast, the amount may suit an operator of the user's.
  if (!inner || !amount || (!type && catalog_.globals().operators.contains(symbol))) return std::nullopt;
  const std::string operation = " OPERATOR(pg_catalog." + symbol + ") ";
  return enclosed(*inner, {"("},
                  {operation + (type ? "CAST(" : "("), *amount, type ? " AS " + *type : "", "))"},
                  inner->type);
}

// A parameter may vary only if all its mentions are comparisons, and they all read it alike.
void Walker::merge_time_parameters() {
  std::vector<TimeUse> merged;
  std::map<std::size_t, std::vector<TimeUse>> by_parameter;
  for (TimeUse& use : verdict_.times) {
    const bool is_parameter = use.value && use.value->kind == Source::Kind::parameter;
    (is_parameter ? by_parameter[use.value->index] : merged).push_back(std::move(use));
  }
  for (const auto& [index, uses] : by_parameter) {
    TimeUse all{.value = uses.front().value, .type = uses.front().type};
    bool are_alike = std::cmp_equal(std::ranges::count(tokens_.placeholders, index + 1), uses.size());
    for (const TimeUse& use : uses) {
      are_alike &= use.type == all.type && use.column_type() == uses.front().column_type();
      all.comparisons.insert(all.comparisons.end(), use.comparisons.begin(), use.comparisons.end());
    }
    if (are_alike) merged.push_back(std::move(all));
  }
  verdict_.times = std::move(merged);
}

// Returns what is inside any casts to text and changes of case.
Node Walker::inside_text(Node expression) const {
  const std::string type = type_of_plain_cast(expression);
  if (type == "text" || type == "varchar") return inside_text(expression["TypeCast"]["arg"]);
  const Node function_call = expression["FuncCall"];
  const std::vector<Node> arguments = function_call["args"].items();
  const bool changes_case = calls_built_in(function_call, "upper") || calls_built_in(function_call, "lower");
  return changes_case && arguments.size() == 1 ? inside_text(arguments.front()) : expression;
}

void Walker::note_text_literals(Node test) {
  static const NameSet symbols{"=",   "<>",  "<",    "<=", ">",  ">=", "~~",
                               "!~~", "~~*", "!~~*", "~",  "!~", "~*", "!~*"};
  static const NameSet kinds{"AEXPR_OP",    "AEXPR_IN",       "AEXPR_LIKE",
                             "AEXPR_ILIKE", "AEXPR_DISTINCT", "AEXPR_NOT_DISTINCT"};
  if (!prefers_built_ins() || !catalog_.globals().built_ins_are_untouched ||
      !kinds.contains(test["kind"].text()) || !symbols.contains(built_in_name(test["name"])))
    return;
  const auto note = [&](Node column, const std::vector<Node>& values) {
    const auto place = scope_->resolve(inside_text(column)["ColumnRef"]["fields"].names(), scope_->visible);
    if (!place || !is_text_type(place->column->type)) return;
    for (const Node value : values) {
      const auto source = value_source(inside_text(value), sql_, tokens_);
      if (source && source->kind == Source::Kind::literal) verdict_.text_literals.insert(source->index);
    }
  };
  const Node list = test["rexpr"]["List"];
  note(test["lexpr"], list ? list["items"].items() : std::vector{test["rexpr"]});
  note(test["rexpr"], {test["lexpr"]});
}

}  // namespace cbc::sql
