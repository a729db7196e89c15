#include "cbc-core/sql/names.hpp"

#include <algorithm>

namespace cbc::sql {
namespace {

// PostgreSQL's limit on the entries of a target list or a row.
constexpr std::size_t most_columns = 1664;

// System columns, and the output columns that are named after the keyword of their expression.
bool needs_no_definition(std::string_view name) {
  static const NameSet names{
      "cmax",         "cmin",         "ctid",           "tableoid",     "xmax",
      "xmin",         "?column?",     "array",          "case",         "coalesce",
      "exists",       "greatest",     "grouping",       "least",        "nullif",
      "ordinality",   "row",          "user",           "session_user", "current_catalog",
      "current_role", "current_user", "current_schema", "current_date", "current_timestamp"};
  return names.contains(name);
}

bool holds_new_name(std::string_view field) {
  static const NameSet fields{"aliasname",         "colname", "ctename",          "cycle_mark_column",
                              "cycle_path_column", "relname", "search_seq_column"};
  return fields.contains(field);
}

}  // namespace

void Names::define_all_in(Node tree) {
  for (const Node item : tree.items()) define_all_in(item);
  for (const auto& [field, value] : tree.fields()) {
    define_field(field, value);
    define_all_in(value);
  }
}

void Names::define_field(std::string_view field, Node value) {
  if (holds_new_name(field)) {
    define(value.text());
  } else if (field == "colnames" || field == "aliascolnames") {
    for (const std::string& name : value.names()) define(name);
  } else if (field == "ResTarget") {
    define(value["name"].text());
  } else if (field == "funcname") {
    define(value.last_name());
  } else if (field == "TypeCast") {
    define(value["typeName"]["names"].last_name());
  } else if (field == "valuesLists") {
    for (const Node row : value.items()) define_numbered("column", row["List"]["items"].items().size());
  } else if (field == "RowExpr") {
    define_numbered("f", value["args"].items().size());
  }
}

void Names::define_numbered(const std::string& prefix, std::size_t count) {
  for (std::size_t number = 1; number <= std::min(count, most_columns); ++number)
    define(prefix + std::to_string(number));
}

void Names::define_columns(const Relation& relation) {
  define(relation.name);
  if (!relations_.insert(relation.oid).second) return;
  for (const Column& column : relation.columns) define(column.name);
}

void Names::define_parameters(const std::string& function_name, const Function& function) {
  define(function_name);
  for (const std::string& name : function.parameter_names) {
    function.row_parameters.contains(name) ? define(name) : define_value(name, {});
    admit_fields();
  }
}

void Names::define_value(const std::string& name, NameSet columns) {
  define(name);
  admit_fields();
  values_.emplace(name, std::move(columns));
}

bool Names::may_pass_value(const std::string& qualifier, const std::string& name) const {
  const auto [first, end] = values_.equal_range(qualifier);
  return std::any_of(first, end, [&](const auto& value) { return !value.second.contains(name); });
}

std::optional<std::string> Names::first_unresolved(const Globals& globals) const {
  const auto found = std::find_if_not(used_.begin(), used_.end(), [&](const std::string& name) {
    return name.empty() || defined_.contains(name) || needs_no_definition(name) ||
           (admits_fields_ && globals.field_names.contains(name));
  });
  return admits_any_ || found == used_.end() ? std::nullopt : std::optional{*found};
}

}  // namespace cbc::sql
