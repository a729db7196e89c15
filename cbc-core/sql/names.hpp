#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "cbc-core/sql/catalog.hpp"
#include "cbc-core/sql/tree.hpp"

namespace cbc::sql {

// Names collects the names that the column references of one text may mean: the columns of its relations and
// functions, its parameters, and what it names itself. Where a name is in scope is not followed, as the
// server answers one that is out of scope with an error.
class Names {
 public:
  // Defines the aliases, and the names that PostgreSQL gives to output columns.
  void define_all_in(Node tree);
  void define(const std::string& name) { defined_.insert(name); }
  void define_columns(const Relation& relation);
  void define_parameters(const std::string& function_name, const Function& function);
  // A value is a function in FROM, or a parameter. It may be a row of any composite type, or no row at all.
  void define_value(const std::string& name, NameSet columns);
  // The fields of composite types count from now on.
  void admit_fields() { admits_fields_ = true; }
  // Any name counts from now on, for a relation whose columns the catalog does not list.
  void admit_any() { admits_any_ = true; }

  // Whether `qualifier.name` may pass a value that is no row to the function or cast `name`.
  bool may_pass_value(const std::string& qualifier, const std::string& name) const;

  void use(const std::string& name) { used_.insert(name); }
  std::optional<std::string> first_unresolved(const Globals& globals) const;

 private:
  void define_field(std::string_view field, Node value);
  void define_numbered(const std::string& prefix, std::size_t count);

  NameSet defined_;
  NameSet used_;
  std::set<Oid> relations_;
  std::multimap<std::string, NameSet> values_;
  bool admits_fields_ = false;
  bool admits_any_ = false;
};

}  // namespace cbc::sql
