// The walker's statements and FROM clauses.
#include <algorithm>
#include <utility>

#include "cbc-core/sql/built_ins.hpp"
#include "cbc-core/sql/walker.hpp"

namespace cbc::sql {

void Walker::visit_select(Node select) {
  if (select["intoClause"]) {
    verdict_.refuse(Reason::write);
    return charge(Hazard::unknown_code, "INTO");
  }
  const std::size_t outer_common_tables = common_tables_.size();
  Scope scope;
  Scope* const outer = std::exchange(scope_, &scope);
  add_common_tables(select["withClause"]);
  for (const Node side : {select["larg"], select["rarg"]}) {
    if (side) visit_select(side);
  }
  for (const Node item : select["fromClause"].items()) add_from_item(item);
  walk_except(select, {"withClause", "fromClause", "larg", "rarg"});
  if (definition_depth_ == 0 && catalog_.globals().equality_is_built_in) {
    bind_columns(scope, select["whereClause"], sql_, tokens_, verdict_.reads);
    if (outer == &outermost_) find_unique_key(select, scope, verdict_.reads);
  }
  scope_ = outer;
  common_tables_.resize(outer_common_tables);
}

void Walker::visit_write(std::string_view type, Node statement) {
  verdict_.refuse(Reason::write);
  verdict_.effects |= {.leaves_cache = true, .writes = true};
  const std::size_t outer_common_tables = common_tables_.size();
  for (const char* const row : {"excluded", "old", "new"}) text_.names.define(row);
  add_common_tables(statement["withClause"]);
  if (const Relation* const target = find_relation(statement["relation"])) {
    for (const Relation* const reached : family_of(*target, true)) {
      charge(reached->writes_run_code ? Hazard::unknown_code : reached->hazard, reached->name);
      uses_sequences_ |= reached->defaults_use_sequences;
    }
    add_writes(type, statement, *target);
    uses_defaults_ |= type != "UpdateStmt" && type != "DeleteStmt";
  }
  for (const char* const list : {"fromClause", "usingClause"}) {
    for (const Node item : statement[list].items()) add_from_item(item);
  }
  if (const Node source = statement["sourceRelation"]) add_from_item(source);
  walk_except(statement, {"withClause", "relation", "fromClause", "usingClause", "sourceRelation"});
  common_tables_.resize(outer_common_tables);
}

void Walker::visit_copy(Node copy) {
  if (copy["filename"]) charge(Hazard::unknown_code, "COPY");
  if (copy["is_from"]) {
    verdict_.effects.starts_copy = true;
    return visit_write("CopyStmt", copy);
  }
  verdict_.refuse(Reason::utility);
  if (copy["relation"]) add_relation(copy["relation"]);
  walk(copy["query"]);
}

void Walker::add_common_tables(Node with) {
  const std::vector<Node> tables = with["ctes"].items();
  if (with["recursive"]) {
    for (const Node table : tables) common_tables_.push_back(table["CommonTableExpr"]["ctename"].text());
  }
  for (const Node table : tables) {
    walk(table["CommonTableExpr"]);
    common_tables_.push_back(table["CommonTableExpr"]["ctename"].text());
  }
}

void Walker::add_from_item(Node item) {
  if (item["JoinExpr"]) return add_join(item["JoinExpr"]);
  if (item["RangeVar"]) return add_relation(item["RangeVar"]);
  if (const Node sample = item["RangeTableSample"]) {
    charge(Hazard::varies, "TABLESAMPLE");
    walk_except(sample, {"relation"});
    return add_from_item(sample["relation"]);
  }
  walk(item);
  if (const Node range = item["RangeFunction"]) add_functions(range);
  scope_->items.emplace_back();
}

void Walker::add_functions(Node range) {
  const std::vector<std::string> renamed = range["alias"]["colnames"].names();
  NameSet columns{renamed.begin(), renamed.end()};
  for (const Node column : range["coldeflist"].items()) columns.insert(column["ColumnDef"]["colname"].text());
  // Only a function that stands alone can give a value that is no row.
  const Node first = range["functions"].items().at(0)["List"]["items"].items().at(0)["FuncCall"]["funcname"];
  const std::string name = range["alias"] ? range["alias"]["aliasname"].text() : first.last_name();
  if (first && renamed.empty()) {
    for (const Function* const function : overloads(first.names()))
      columns.insert(function->result_columns.begin(), function->result_columns.end());
    columns.insert(name);
  }
  text_.names.define_value(name, std::move(columns));
}

void Walker::add_join(Node join) {
  const std::size_t first = scope_->items.size();
  add_from_item(join["larg"]);
  const std::size_t middle = scope_->items.size();
  add_from_item(join["rarg"]);
  const std::size_t end = scope_->items.size();

  const bool outer = join["jointype"].text() != "JOIN_INNER";
  const bool merges_columns = join["isNatural"] || join["usingClause"];
  scope_->joins.push_back({join, {first, middle}, {middle, end}});
  scope_->has_outer_join |= outer;
  scope_->names_are_uncertain |= join["alias"] || (outer && merges_columns);
  if (join["isNatural"] || join["alias"]) read_every_column(first);
  for (const std::string& name : join["usingClause"].names()) column_names_.insert(name);

  scope_->visible = {first, end};
  walk(join["quals"]);
  scope_->visible = {};
}

void Walker::add_relation(Node range_var) {
  const std::string name = range_var["relname"].text();
  const bool is_common_table =
      !range_var["schemaname"] && std::count(common_tables_.begin(), common_tables_.end(), name);
  const Relation* const relation = is_common_table ? nullptr : find_relation(range_var);
  const bool renames_columns = static_cast<bool>(range_var["alias"]["colnames"]);
  Scope::Item item{range_var["alias"] ? range_var["alias"]["aliasname"].text() : name,
                   renames_columns ? nullptr : relation};
  if (relation && relation->kind != Relation::Kind::view) {
    item.read = add_read(*relation, static_cast<bool>(range_var["inh"]));
    mentions_.push_back({relation, item.alias, renames_columns || !relation->definitions.empty()});
  }
  scope_->items.push_back(std::move(item));
}

const Relation* Walker::find_relation(Node range_var) {
  const std::string name = range_var["relname"].text();
  const std::string schema = range_var["schemaname"].text();
  verdict_.relation_names.insert(name);
  for (const std::string& candidate : schema.empty() ? search_path() : std::vector{schema}) {
    if (const Relation* const relation = catalog_.find(candidate, name)) {
      verdict_.relation_names.insert(relation->qualified_name());
      note_meaning(relation->qualified_name());
      charge(relation->hazard, name);
      text_.names.define_columns(*relation);
      // PostgreSQL's own relations come without their columns.
      if (relation->signature.empty() && relation->columns.empty()) text_.names.admit_any();
      walk_definitions(*relation);
      return relation;
    }
  }
  verdict_.refuse(Reason::unknown_name, name);
  // It may be a view, newer than our catalog, over any function.
  if (!catalog_.is_presumed()) charge(Hazard::unknown_code, name);
  return nullptr;
}

void Walker::walk_definitions(const Relation& relation) {
  for (const std::string& definition : relation.definitions) {
    Text text{.is_deparsed = true};
    if (relation.kind != Relation::Kind::view) text.names.define_columns(relation);
    walk_definition(definition, relation.name, std::move(text));
  }
}

std::vector<const Relation*> Walker::family_of(const Relation& root, bool with_cascades) {
  std::vector<const Relation*> family{&root};
  std::set<Oid> seen{root.oid};
  for (std::size_t i = 0; i < family.size(); ++i) {
    std::vector<Oid> next = family[i]->children;
    if (with_cascades) next.insert(next.end(), family[i]->cascades_to.begin(), family[i]->cascades_to.end());
    for (const Oid oid : next) {
      if (!seen.insert(oid).second) continue;
      const Relation* const member = catalog_.find(oid);
      if (!member) {
        charge(Hazard::unknown_code, root.name);
        continue;
      }
      verdict_.relation_names.insert({member->name, member->qualified_name()});
      family.push_back(member);
    }
  }
  return family;
}

std::size_t Walker::add_read(const Relation& table, bool with_children) {
  Read read{.name = table.qualified_name()};
  read.primary_key_size = std::count_if(table.columns.begin(), table.columns.end(),
                                        [](const Column& column) { return column.in_primary_key; });
  for (const Relation* const member : with_children ? family_of(table, false) : std::vector{&table}) {
    if (member->kind != Relation::Kind::table) {
      verdict_.refuse(Reason::unwatched_relation, member->name);
      verdict_.only_varies &= member->schema != "pg_catalog" || !is_of_own_session(member->name);
      continue;
    }
    read.tables.push_back(member->schema == "pg_catalog" ? type_catalogs : member->oid);
    if (member->children.empty()) read.logs_old_rows &= member->logs_old_rows;
  }
  verdict_.reads.push_back(std::move(read));
  return verdict_.reads.size() - 1;
}

// A prepared statement keeps the OIDs that its constants had, so their meaning is noted as well.
bool Walker::read_type_catalogs() {
  const Relation* const types = catalog_.find(type_catalogs);
  if (!types || types->kind != Relation::Kind::table) return false;
  add_read(*types, false);
  mentions_.push_back({types, "", true});
  note_meaning(catalog_.globals().signature);
  return true;
}

void Walker::read_every_column(std::size_t first_item) {
  for (std::size_t i = first_item; i < scope_->items.size(); ++i) {
    if (const auto read = scope_->items[i].read) mentions_[*read].every_column = true;
  }
}

}  // namespace cbc::sql
