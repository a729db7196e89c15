// Reads a WHERE clause as tests of one column each. What is no such test stays opaque.
#include "cbc-core/modes/content-aware/planning/deparser.hpp"

namespace cbc::aware {
namespace {

using Test = Condition::Kind;

Condition negated(Condition condition) { return {Test::negation, {std::move(condition)}}; }

std::string mirrored(const std::string& comparison) {
  if (comparison == "<" || comparison == "<=") return ">" + comparison.substr(1);
  return comparison == ">" || comparison == ">=" ? "<" + comparison.substr(1) : comparison;
}

// A ConditionReader reads one expression that is no AND, OR or NOT.
class ConditionReader {
 public:
  ConditionReader(Text text, Deparser& deparser, const Layout& layout)
      : text_{std::move(text)}, deparser_{deparser}, layout_{layout} {}

  std::optional<Condition> read(sql::Node expression) {
    if (const sql::Node test = expression["NullTest"]) {
      if (!take_column(test["arg"])) return std::nullopt;
      return negated_if(test["nulltesttype"].text() != "IS_NULL", make(Test::is_null, {}));
    }
    if (take_column(expression)) return make(Test::one_of, {{.constant = {type::boolean, "true"}}});
    return expression["A_Expr"] ? operation(expression["A_Expr"]) : std::nullopt;
  }

 private:
  static Condition negated_if(bool is_negated, Condition condition) {
    return is_negated ? negated(std::move(condition)) : condition;
  }

  bool take_column(sql::Node expression) {
    if (expression["ColumnRef"]) column_ = *deparser_.text(expression).plain_column();
    return static_cast<bool>(expression["ColumnRef"]);
  }

  // The two halves of a BETWEEN must not have the same text.
  Condition make(Test test, std::vector<Operand> operands) const {
    return {test, {}, text_ + Text{std::to_string(static_cast<int>(test))}, column_, std::move(operands)};
  }

  std::optional<Condition> operation(sql::Node node) {
    const std::string kind = node["kind"].text();
    std::string name = node["name"].last_name();
    sql::Node other = node["rexpr"];
    if (!take_column(node["lexpr"])) {
      if (kind != "AEXPR_OP" || name.find('~') != name.npos || !take_column(other)) return std::nullopt;
      other = node["lexpr"];
      name = mirrored(name);
    }
    std::vector<Operand> operands;
    for (const sql::Node item : other["List"] ? other["List"]["items"].items() : std::vector{other}) {
      const auto operand = deparser_.operand(item);
      if (!operand) return std::nullopt;
      operands.push_back(*operand);
    }
    if (kind == "AEXPR_BETWEEN" || kind == "AEXPR_NOT_BETWEEN") {
      return negated_if(
          kind != "AEXPR_BETWEEN",
          {Test::all, {negated(make(Test::less, {operands[0]})), make(Test::at_most, {operands[1]})}});
    }
    // A list's numbers are rounded to the column's precision, and a single number is not.
    if (kind == "AEXPR_IN" && layout_.columns[column_].source->type != type::float4)
      return negated_if(name != "=", make(Test::one_of, operands));
    // Under transform_null_equals, `= NULL` means IS NULL.
    if ((kind != "AEXPR_OP" && kind != "AEXPR_LIKE") || other["A_Const"]["isnull"]) return std::nullopt;
    return comparison(name, operands);
  }

  std::optional<Condition> comparison(const std::string& name, const std::vector<Operand>& operands) const {
    if (name == "=" || name == "<>") return negated_if(name != "=", make(Test::one_of, operands));
    if (name == "<" || name == ">=") return negated_if(name != "<", make(Test::less, operands));
    if (name == "<=" || name == ">") return negated_if(name != "<=", make(Test::at_most, operands));
    if (name == "~~" || name == "!~~") return negated_if(name != "~~", make(Test::like, operands));
    return std::nullopt;
  }

  Text text_;
  Deparser& deparser_;
  const Layout& layout_;
  std::size_t column_ = 0;
};

}  // namespace

Condition condition_of(sql::Node expression, Deparser& deparser, const Layout& layout) {
  if (const sql::Node logic = expression["BoolExpr"]) {
    const std::string kind = logic["boolop"].text();
    Condition condition{kind == "AND_EXPR" ? Test::all : kind == "OR_EXPR" ? Test::any : Test::negation};
    for (const sql::Node part : logic["args"].items())
      condition.parts.push_back(condition_of(part, deparser, layout));
    return condition;
  }
  const Text text = deparser.text(expression);
  return ConditionReader{text, deparser, layout}.read(expression).value_or(Condition{Test::opaque, {}, text});
}

}  // namespace cbc::aware
