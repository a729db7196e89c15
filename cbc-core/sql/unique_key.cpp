#include "cbc-core/sql/unique_key.hpp"

#include <algorithm>

namespace cbc::sql {
namespace {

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
