#pragma once

#include <set>
#include <string>
#include <vector>

#include "cbc-core/sql/names.hpp"
#include "cbc-core/sql/scope.hpp"
#include "cbc-core/sql/tree.hpp"
#include "cbc-core/sql/verdict.hpp"

namespace cbc::sql {

// A Walker visits every node of a query, and of the views, policies and SQL functions behind it, and records
// in a verdict what it reads and may do. A kind of node that is not known to be harmless counts as unknown
// code, and so does a name that cannot be resolved.
class Walker {
 public:
  Walker(std::string_view sql, const Tokens& tokens, const Catalog& catalog, const Dialect& dialect,
         Leeway leeway, Verdict& verdict)
      : sql_{sql},
        tokens_{tokens},
        catalog_{catalog},
        dialect_{dialect},
        leeway_{leeway},
        verdict_{verdict} {}

  static bool understands(std::string_view statement_type);

  void walk_statement(Node statement);
  void finish();

  // These are in walk_settings.cpp. The second is false for any SELECT but one of only calls of set_config().
  void visit_show(Node show);
  bool visit_set_configs(Node select);

 private:
  struct Mention {
    const Relation* relation;
    std::string alias;
    bool every_column;
  };

  // A Text is the statement, or a definition behind it.
  struct Text {
    // The server has printed it, and so has qualified every name that is not in pg_catalog.
    bool is_deparsed = false;
    Names names;
  };

  void walk(Node node);
  void visit(std::string_view type, Node node);
  void walk_except(Node node, std::initializer_list<std::string_view> skipped);
  void walk_definition(const std::string& sql, std::string_view owner, Text text);
  void check_names(std::string_view sql);
  void check_keyword(const BareName& word);
  const std::vector<std::string>& search_path() const;
  void note_meaning(const std::string& object);
  void charge(Hazard hazard, std::string_view name);
  void charge_unknown(std::string_view name);

  // walk_relations.cpp
  void visit_select(Node select);
  void visit_write(std::string_view type, Node statement);
  void visit_copy(Node copy);
  void add_common_tables(Node with);
  void add_from_item(Node item);
  void add_functions(Node range);
  void add_join(Node join);
  void add_relation(Node range_var);
  const Relation* find_relation(Node range_var);
  void walk_definitions(const Relation& relation);
  std::vector<const Relation*> family_of(const Relation& root, bool with_cascades);
  std::size_t add_read(const Relation& table, bool with_children);
  bool read_type_catalogs();
  void read_every_column(std::size_t first_item);

  // walk_settings.cpp
  bool calls_built_in(Node function_call, std::string_view name) const;
  bool visit_current_setting(Node function_call);

  // walk_times.cpp
  bool prefers_built_ins() const;
  bool visit_time_comparison(Node test);
  std::optional<TimeUse::Comparison> time_column(Node expression, bool equal_is_later) const;
  bool add_time_use(Node expression, const std::vector<TimeUse::Comparison>& comparisons);
  std::optional<TimeUse> clock_expression(Node expression, bool may_shift) const;
  std::optional<TimeUse> shifted_clock(Node sum) const;
  void merge_time_parameters();
  Node inside_text(Node expression) const;
  void note_text_literals(Node test);

  // walk_writes.cpp
  void add_writes(std::string_view type, Node statement, const Relation& target);
  std::vector<Binding> bind_inserted(Node insert, const Relation& table) const;
  std::vector<Binding> bind_target(Node statement, const Relation& table) const;

  // walk_expressions.cpp
  void visit_column(Node fields);
  void visit_call(Node call);
  void visit_indirection(Node indirection);
  void visit_sql_value(Node value);
  bool apply_to_value(const std::string& name, Node value);
  std::vector<const Function*> overloads(const std::vector<std::string>& names) const;
  bool call(const std::vector<std::string>& names, std::size_t argument_count, bool only_on_rows = false);
  void walk_bodies(const std::string& name, const Function& function);
  void use_operator(Node name);
  void use_type(const std::string& name, Node cast_argument);
  bool cannot_be_text(Node expression) const;

  std::string_view sql_;
  const Tokens& tokens_;
  const Catalog& catalog_;
  const Dialect& dialect_;
  Leeway leeway_;
  Verdict& verdict_;

  Text text_;
  Scope outermost_;
  Scope* scope_ = &outermost_;
  std::vector<std::string> common_tables_;
  std::vector<Mention> mentions_;  // One for each of the verdict's reads.
  std::set<std::string> column_names_;
  std::set<std::string> whole_rows_;
  std::set<const std::string*> definitions_seen_;
  std::set<const std::string*> seen_in_immutable_;
  bool is_in_immutable_ = false;
  int definition_depth_ = 0;
  bool uses_defaults_ = false;
  bool uses_sequences_ = false;
  bool converts_zone_ = false;
  bool has_time_of_day_ = false;
};

}  // namespace cbc::sql
