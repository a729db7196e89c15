// What the walker learns of the rows that a statement changes.
#include <algorithm>

#include "cbc-core/sql/walker.hpp"

namespace cbc::sql {
namespace {

// For each column of the one row of an INSERT, the expression that it gets.
std::vector<std::pair<const Column*, Node>> inserted_values(Node insert, const Relation& table) {
  const std::vector<Node> rows = insert["selectStmt"]["SelectStmt"]["valuesLists"].items();
  if (rows.size() != 1 || insert["override"].text() == "OVERRIDING_USER_VALUE") return {};
  const std::vector<Node> values = rows.front()["List"]["items"].items(), named = insert["cols"].items();
  std::vector<std::pair<const Column*, Node>> pairs;
  for (std::size_t i = 0; i < std::min(values.size(), named.empty() ? table.columns.size() : named.size());
       ++i) {
    const Column* const column =
        named.empty() ? &table.columns[i] : table.column(named[i]["ResTarget"]["name"].text());
    if (column && column->key_kind != KeyKind::none) pairs.emplace_back(column, values[i]);
  }
  return pairs;
}

std::vector<std::string> updated_columns(Node update, const Relation& table) {
  std::vector<std::string> names;
  for (const Node target : update["targetList"].items()) names.push_back(target["ResTarget"]["name"].text());
  for (const Column& column : table.columns) {
    if (column.is_generated) names.push_back(column.name);
  }
  return names;
}

}  // namespace

void Walker::add_writes(std::string_view type, Node statement, const Relation& target) {
  const auto write_to = [this](const Relation& table) -> Write& {
    Write& write = verdict_.writes.emplace_back();
    for (const Relation* const member : family_of(table, false))
      write.tables.push_back(member->kind == Relation::Kind::view ? any_table : member->oid);
    return write;
  };
  const bool only_inserts =
      type == "InsertStmt" && statement["onConflictClause"]["action"].text() != "ONCONFLICT_UPDATE";
  Write& write = write_to(target);
  write.has_old_rows = !only_inserts;
  write.has_new_rows = type != "DeleteStmt";
  // An update may move a row to another partition, whatever columns are read there.
  if (type == "UpdateStmt" && target.children.empty()) write.columns = updated_columns(statement, target);
  if (definition_depth_ == 0 && catalog_.globals().equality_is_built_in) {
    if (only_inserts) write.bindings = bind_inserted(statement, target);
    if (type == "DeleteStmt" || write.columns) write.bindings = bind_target(statement, target);
  }
  if (only_inserts) return;
  for (const Relation* const reached : family_of(target, true)) {
    for (const Oid oid : reached->cascades_to) {
      if (const Relation* const referrer = catalog_.find(oid)) write_to(*referrer);
    }
  }
}

std::vector<Binding> Walker::bind_inserted(Node insert, const Relation& table) const {
  std::vector<Binding> bindings;
  for (const auto& [column, value] : inserted_values(insert, table)) {
    if (const auto source = value_source(value, sql_, tokens_)) bindings.push_back({*column, {*source}});
  }
  return bindings;
}

std::vector<Binding> Walker::bind_target(Node statement, const Relation& table) const {
  const Node alias = statement["relation"]["alias"]["aliasname"];
  const Scope scope{{{alias ? alias.text() : table.name, &table, 0}}};
  std::vector<Read> target(1);
  bind_columns(scope, statement["whereClause"], sql_, tokens_, target);
  std::erase_if(target[0].bindings, [](const Binding& binding) { return binding.values.size() > 1; });
  return std::move(target[0].bindings);
}

}  // namespace cbc::sql
