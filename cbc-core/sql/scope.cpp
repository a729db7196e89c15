#include "cbc-core/sql/scope.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace cbc::sql {
namespace {

constexpr std::size_t longest_bound_list = 1000;

// Whether a cast to this type leaves a value of that kind equal to itself.
bool preserves(Node type, KeyKind kind) {
  const auto names = type["names"].names();
  if (type["typmods"] || type["arrayBounds"] || (names.size() > 1 && names.front() != "pg_catalog"))
    return false;
  const std::string& name = names.back();
  if (kind == KeyKind::integer) return name == "int2" || name == "int4" || name == "int8";
  return kind == KeyKind::text ? name == "text" || name == "varchar" : name == "uuid";
}

// Equalities collects `column = value` and `column = column`, and carries the values along the latter.
class Equalities {
 public:
  Equalities(const Scope& scope, std::string_view sql, const Tokens& tokens)
      : scope_{scope}, sql_{sql}, tokens_{tokens} {}

  void add_condition(Node condition, Scope::Range range) {
    if (condition["BoolExpr"]["boolop"].text() == "AND_EXPR") {
      for (const Node part : condition["BoolExpr"]["args"].items()) add_condition(part, range);
    }
    const Node test = condition["A_Expr"];
    if (test["name"].names() != std::vector<std::string>{"="}) return;
    const auto left = scope_.resolve(test["lexpr"]["ColumnRef"]["fields"].names(), range);
    const auto right = scope_.resolve(test["rexpr"]["ColumnRef"]["fields"].names(), range);
    if (test["kind"].text() == "AEXPR_IN") add_values(left, test["rexpr"]["List"]["items"].items());
    if (test["kind"].text() != "AEXPR_OP") return;
    add_link(left, right);
    add_values(left, {test["rexpr"]});
    add_values(right, {test["lexpr"]});
  }

  void add_join(const Scope::Join& join) {
    add_condition(join.node["quals"], {join.left.first, join.right.end});
    for (const std::string& name : join.node["usingClause"].names()) {
      add_link(scope_.resolve({name}, join.left), scope_.resolve({name}, join.right));
    }
  }

  std::map<Scope::Place, std::vector<Source>> solve() {
    for (bool grew = true; std::exchange(grew, false);) {
      for (const auto& [from, to] : links_) {
        if (values_.contains(from)) grew |= values_.emplace(to, values_.at(from)).second;
      }
    }
    return values_;
  }

 private:
  void add_link(std::optional<Scope::Place> a, std::optional<Scope::Place> b) {
    if (!a || !b || a->column->key_kind != b->column->key_kind) return;
    links_.emplace_back(*a, *b);
    links_.emplace_back(*b, *a);
  }

  void add_values(std::optional<Scope::Place> place, const std::vector<Node>& expressions) {
    if (!place || place->column->key_kind == KeyKind::none || expressions.size() > longest_bound_list) return;
    std::vector<Source> sources;
    for (const Node expression : expressions) {
      const auto source = source_of(expression, place->column->key_kind);
      if (!source) return;
      sources.push_back(*source);
    }
    if (!sources.empty()) values_.emplace(*place, std::move(sources));
  }

  std::optional<Source> source_of(Node expression, KeyKind kind) const {
    if (const Node cast = expression["TypeCast"]) {
      return preserves(cast["typeName"], kind) ? source_of(cast["arg"], kind) : std::nullopt;
    }
    return value_source(expression, sql_, tokens_);
  }

  const Scope& scope_;
  std::string_view sql_;
  const Tokens& tokens_;
  std::vector<std::pair<Scope::Place, Scope::Place>> links_;
  std::map<Scope::Place, std::vector<Source>> values_;
};

// An aggregate returns a row even if it finds none. It may hide in any other expression, also as `t.count`.
bool is_column_or_constant(Node expression, const Scope& scope) {
  const std::vector<std::string> names = expression["ColumnRef"]["fields"].names();
  return expression["A_Const"] || (!names.empty() && (names.back().empty() || scope.resolve(names, {})));
}

bool returns_only_found_rows(Node select, const Scope& scope) {
  static const NameSet harmless_clauses{"targetList", "fromClause",  "whereClause", "sortClause",
                                        "limitCount", "limitOffset", "limitOption", "op"};
  const auto is_harmless = [](const auto& field) { return harmless_clauses.contains(field.first); };
  const auto is_plain = [&](Node item) {
    return is_column_or_constant(item["SortBy"] ? item["SortBy"]["node"] : item["ResTarget"]["val"], scope);
  };
  return std::ranges::all_of(select.fields(), is_harmless) &&
         std::ranges::all_of(select["targetList"].items(), is_plain) &&
         std::ranges::all_of(select["sortClause"].items(), is_plain);
}

// Empty unless each of the index's columns is bound to one value.
std::vector<Binding> bindings_of_index(const Index& index, const std::vector<Binding>& bindings) {
  std::vector<Binding> key;
  for (const Index::Part& part : index.parts) {
    const auto found = std::find_if(bindings.begin(), bindings.end(), [&](const Binding& binding) {
      return binding.column.number == part.column && binding.values.size() == 1;
    });
    if (found == bindings.end()) return {};
    key.push_back(*found);
  }
  return key;
}

}  // namespace

std::optional<Source> value_source(Node expression, std::string_view sql, const Tokens& tokens) {
  if (const long number = expression["ParamRef"]["number"].number(); number > 0) {
    return Source{Source::Kind::parameter, static_cast<std::size_t>(number - 1)};
  }
  if (!expression["A_Const"]) return std::nullopt;
  // The parser folds a minus sign into the constant, which then starts at the sign.
  std::size_t position = expression["A_Const"]["location"].number();
  const bool negated = position < sql.size() && sql[position] == '-';
  position += negated;
  const auto& literals = tokens.literals;
  const auto found = std::partition_point(
      literals.begin(), literals.end(), [&](const LiteralToken& token) { return token.position < position; });
  if (found == literals.end() || found->position != position) return std::nullopt;
  return Source{negated ? Source::Kind::negated_literal : Source::Kind::literal,
                static_cast<std::size_t>(found - literals.begin())};
}

std::optional<Scope::Place> Scope::resolve(const std::vector<std::string>& names, Range range) const {
  if (names_are_uncertain || names.empty() || names.size() > 2) return std::nullopt;
  for (std::size_t i = range.first; i < std::min(range.end, items.size()); ++i) {
    if (!items[i].relation || (names.size() == 2 && names.front() != items[i].alias)) continue;
    if (const Column* const column = items[i].relation->column(names.back())) return Place{i, column};
  }
  return std::nullopt;
}

// An equality in WHERE rejects the NULLs that an outer join pads with, so it binds on either side of one.
// A condition in ON does not, nor need it hold for the rows of an outer join around it.
void bind_columns(const Scope& scope, Node where, std::string_view sql, const Tokens& tokens,
                  std::vector<Read>& reads) {
  Equalities equalities{scope, sql, tokens};
  equalities.add_condition(where, {});
  if (!scope.has_outer_join) {
    for (const Scope::Join& join : scope.joins) equalities.add_join(join);
  }
  for (const auto& [place, values] : equalities.solve()) {
    if (const auto read = scope.items[place.item].read)
      reads[*read].bindings.push_back({*place.column, values});
  }
}

void find_unique_key(Node select, const Scope& scope, std::vector<Read>& reads) {
  if (scope.items.size() != 1) return;
  const auto& [alias, table, place] = scope.items.front();
  // A parent's index does not keep its children from having the same key.
  if (!table || !place || !table->children.empty() || !returns_only_found_rows(select, scope)) return;
  Read& read = reads[*place];
  for (const Index& index : table->indexes) {
    if (index.is_unique && read.unique_key.empty()) read.unique_key = bindings_of_index(index, read.bindings);
  }
}

}  // namespace cbc::sql
