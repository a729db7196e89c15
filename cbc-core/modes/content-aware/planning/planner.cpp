// Takes a SELECT apart into a plan.
#include <algorithm>
#include <bit>
#include <numeric>

#include "cbc-core/modes/content-aware/planning/deparser.hpp"

namespace cbc::aware {
namespace {

constexpr std::size_t longest_planned_text = 32 << 10;

// A literal is a number, an integer, a string or other. The parser tells them apart, and a template does not.
std::string literal_kinds_of(const cache::Query& query) {
  std::string kinds;
  for (const sql::Literal& literal : query.literals) {
    const unsigned char first = literal.token.front();
    const bool is_string = literal.kind == sql::Literal::Kind::string && std::tolower(first) != 'u';
    kinds += literal.kind == sql::Literal::Kind::integer ? 'i'
             : is_string                                 ? 's'
             : std::isdigit(first) || first == '.'       ? 'n'
                                                         : '?';
  }
  return kinds;
}

// PostgreSQL cuts a long name short, and says so in a notice. The parse tree has only what is left of it.
bool has_overlong_name(std::string_view without_literals) {
  constexpr std::size_t longest_name = 63;
  std::size_t length = 0;
  bool is_quoted = false;
  char previous = ' ';
  for (const char letter : without_literals) {
    const auto byte = static_cast<unsigned char>(letter);
    if (letter == '"') {
      is_quoted = !is_quoted;
      // Within a name, a doubled quote stands for one.
      length += is_quoted && previous == '"';
    } else {
      const bool is_of_name =
          is_quoted || byte >= 0x80 || std::isalnum(byte) || letter == '_' || letter == '$';
      length = is_of_name ? length + 1 : 0;
    }
    if (length > longest_name) return true;
    previous = letter;
  }
  return false;
}

// A Planner makes one plan, or throws Unplannable.
class Planner {
 public:
  Planner(const cache::Query& query, const sql::Tokens& tokens, const sql::Catalog& catalog,
          PlanVariant& planned)
      : query_{query}, tokens_{tokens}, catalog_{catalog}, planned_{planned} {}

  Plan plan(sql::Node select) {
    require_plannable(query_.bare_text.size() <= longest_planned_text &&
                      !has_overlong_name(tokens_.template_text));
    require_plain(select);
    for (const sql::Node item : select["fromClause"].items()) add_from_item(item);
    lay_out();
    if (select["whereClause"]) conjuncts_.push_back({select["whereClause"]});
    for (const auto& [node, visible] : conjuncts_) {
      deparser_->visible = visible;
      add_conjunct(node);
    }
    require_plannable(layout_->joins_all_sides() && !deparser_->aggregates);
    deparser_->visible = {};
    for (const sql::Node target : select["targetList"].items()) add_target(target["ResTarget"]);
    add_grouping(select);
    for (const sql::Node key : select["sortClause"].items()) add_sort_key(key["SortBy"]);
    plan_.limit = count(select["limitCount"]);
    plan_.offset = count(select["limitOffset"]);
    finish();
    return std::move(plan_);
  }

 private:
  struct Mention {
    std::string alias;
    std::shared_ptr<const sql::Relation> table;
  };

  struct Conjunct {
    sql::Node node;
    sql::Scope::Range visible;
  };

  void require_plain(sql::Node select) const {
    static const std::set<std::string_view> clauses{
        "distinctClause", "targetList",  "fromClause", "whereClause", "groupClause", "havingClause",
        "sortClause",     "limitOffset", "limitCount", "limitOption", "op"};
    for (const auto& [field, value] : select.fields()) require_plannable(clauses.contains(field));
    require_plannable(select["fromClause"] && select["targetList"] &&
                      select["limitOption"].text() != "LIMIT_OPTION_WITH_TIES");
    const sql::Dialect& dialect = query_.of->dialect;
    require_plannable(!dialect.converts_encoding && !dialect.schemas.empty() &&
                      dialect.schemas[0] == "pg_catalog");
    require_plannable(catalog_.globals().built_ins_are_untouched &&
                      planned_.literal_kinds.find('?') == std::string::npos);
  }

  void add_from_item(sql::Node item) {
    if (const sql::Node join = item["JoinExpr"]) {
      require_plannable(join["jointype"].text() == "JOIN_INNER" && !join["isNatural"] &&
                        !join["usingClause"] && !join["alias"]);
      const std::size_t first = mentions_.size();
      add_from_item(join["larg"]);
      add_from_item(join["rarg"]);
      if (join["quals"]) conjuncts_.push_back({join["quals"], {first, mentions_.size()}});
      return;
    }
    const sql::Node name = item["RangeVar"];
    require_plannable(name && !name["catalogname"] && !name["alias"]["colnames"]);
    const std::string alias = (name["alias"] ? name["alias"]["aliasname"] : name["relname"]).text();
    for (const Mention& earlier : mentions_) require_plannable(earlier.alias != alias);
    for (const std::string& schema :
         name["schemaname"] ? std::vector{name["schemaname"].text()} : query_.of->dialect.schemas) {
      if (const sql::Relation* const table = catalog_.find(schema, name["relname"].text()))
        return mentions_.push_back({alias, catalog_.relations().at(table->oid)});
    }
    throw Unplannable{};
  }

  // The sides are sorted, so that the order of a FROM clause makes no new local table.
  void lay_out() {
    std::vector<std::size_t> sorted(mentions_.size());
    std::iota(sorted.begin(), sorted.end(), 0);
    std::stable_sort(sorted.begin(), sorted.end(),
                     [&](auto a, auto b) { return mentions_[a].table->oid < mentions_[b].table->oid; });
    std::vector<std::shared_ptr<const sql::Relation>> tables;
    std::vector<Deparser::FromItem> from(mentions_.size());
    for (const std::size_t mention : sorted) {
      from[mention] = {mentions_[mention].alias, tables.size()};
      tables.push_back(mentions_[mention].table);
    }
    auto layout = Layout::of(tables, catalog_.globals().encoding);
    require_plannable(layout.has_value());
    plan_.layout = layout_ = std::make_shared<Layout>(std::move(*layout));
    deparser_.emplace(query_.bare_text, tokens_, catalog_.globals(), *layout_, std::move(from));
  }

  void add_conjunct(sql::Node node) {
    if (node["BoolExpr"]["boolop"].text() == "AND_EXPR") {
      for (const sql::Node part : node["BoolExpr"]["args"].items()) add_conjunct(part);
      return;
    }
    const Text text = deparser_->text(node);
    const sql::Node test = node["A_Expr"];
    if (test["kind"].text() == "AEXPR_OP" && test["name"].last_name() == "=" && test["lexpr"]["ColumnRef"] &&
        test["rexpr"]["ColumnRef"]) {
      const auto both = layout_->list(text.columns());
      if (layout_->can_join(both.front(), both.back())) return layout_->join(both.front(), both.back());
    }
    plan_.where = plan_.condition.parts.empty() ? text : plan_.where + " AND " + text;
    plan_.condition.parts.push_back(condition_of(node, *deparser_, *layout_));
  }

  void add_target(sql::Node target) {
    const auto names = target["val"]["ColumnRef"]["fields"].names();
    if (names.empty() || !names.back().empty()) {
      return plan_.targets.push_back({deparser_->text(target["val"]),
                                      target["name"] ? target["name"].text() : default_name(target["val"])});
    }
    for (const std::size_t column : deparser_->star(names))
      plan_.targets.push_back({{Text::Piece::Kind::column, column}, layout_->columns[column].source->name});
  }

  void add_grouping(sql::Node select) {
    for (const sql::Node on : select["distinctClause"].items()) require_plannable(on.fields().empty());
    plan_.is_distinct = static_cast<bool>(select["distinctClause"]);
    for (const sql::Node key : select["groupClause"].items()) {
      require_plannable(static_cast<bool>(key["ColumnRef"]));
      plan_.grouping =
          plan_.grouping + (plan_.grouping.pieces.empty() ? " GROUP BY " : ", ") + deparser_->text(key);
    }
    if (select["havingClause"])
      plan_.grouping = plan_.grouping + " HAVING " + deparser_->text(select["havingClause"]);
  }

  void add_sort_key(sql::Node sort) {
    require_plannable(!sort["useOp"]);
    Plan::SortKey key{.target = target_meant_by(sort["node"]),
                      .descending = sort["sortby_dir"].text() == "SORTBY_DESC"};
    key.value = key.target ? plan_.targets[*key.target].value : deparser_->text(sort["node"]);
    const std::string nulls = sort["sortby_nulls"].text();
    key.nulls_first = nulls == "SORTBY_NULLS_DEFAULT" ? key.descending : nulls == "SORTBY_NULLS_FIRST";
    plan_.order.push_back(std::move(key));
  }

  // In ORDER BY, a number is a position, and a bare name is first looked for among the results.
  std::optional<std::size_t> target_meant_by(sql::Node node) {
    if (node["A_Const"]) {
      const auto operand = deparser_->operand(node);
      const auto position = static_cast<std::size_t>(node["A_Const"]["ival"]["ival"].number());
      require_plannable(operand && operand->source && position >= 1 && position <= plan_.targets.size());
      planned_.positions.emplace_back(operand->source->index, query_.literals[operand->source->index].token);
      return position - 1;
    }
    const auto names = node["ColumnRef"]["fields"].names();
    std::optional<std::size_t> found;
    for (std::size_t i = 0; names.size() == 1 && i < plan_.targets.size(); ++i) {
      if (plan_.targets[i].name != names[0]) continue;
      require_plannable(!found || plan_.targets[*found].value == plan_.targets[i].value);
      found = i;
    }
    return found;
  }

  // Without an order, the choice of rows is the origin's.
  std::optional<Operand> count(sql::Node node) {
    if (!node) return std::nullopt;
    auto operand = deparser_->operand(node);
    require_plannable(operand && !plan_.order.empty());
    return operand;
  }

  void finish() {
    require_plannable(deparser_->literals_seen.size() == query_.literals.size());
    plan_.can_fetch = !deparser_->aggregates && plan_.grouping.pieces.empty() && !plan_.is_distinct;
    plan_.computes = deparser_->computes;
    plan_.deciding_columns = plan_.where.columns();
    plan_.columns =
        plan_.where.columns() | plan_.grouping.columns() | layout_->key_columns() | layout_->join_columns();
    for (const Plan::Target& target : plan_.targets) plan_.columns |= target.value.columns();
    for (const Plan::SortKey& key : plan_.order) {
      plan_.columns |= key.value.columns();
      plan_.computes |= !key.value.plain_column();
      if (!plan_.limit) continue;
      plan_.deciding_columns |= key.value.columns();
      plan_.can_fetch &= key.value.plain_column().has_value();
    }
    plan_.layout_identity = layout_->identity();
  }

  const cache::Query& query_;
  const sql::Tokens& tokens_;
  const sql::Catalog& catalog_;
  PlanVariant& planned_;
  std::vector<Mention> mentions_;
  std::vector<Conjunct> conjuncts_;
  std::shared_ptr<Layout> layout_;
  std::optional<Deparser> deparser_;
  Plan plan_;
};

}  // namespace

bool PlanVariant::fits(const cache::Query& query) const {
  return literal_kinds == literal_kinds_of(query) &&
         std::all_of(positions.begin(), positions.end(), [&](const auto& position) {
           return query.literals[position.first].token == position.second;
         });
}

PlanVariant make_plan(const cache::Query& query, const sql::Catalog& catalog) {
  PlanVariant planned{.literal_kinds = literal_kinds_of(query)};
  const auto tokens = sql::scan(query.bare_text);
  const auto tree = tokens ? sql::Tree::parse(query.bare_text) : std::nullopt;
  if (!tree || tree->statements().size() != 1 || query.verdict().reads_settings()) return planned;
  const sql::Node select = tree->statements().front()["SelectStmt"];
  planned.is_top_n = static_cast<bool>(select["limitCount"]);
  try {
    planned.plan = std::make_shared<Plan>(Planner{query, *tokens, catalog, planned}.plan(select));
  } catch (const Unplannable&) {
    planned.plan = nullptr;
  }
  return planned;
}

}  // namespace cbc::aware
