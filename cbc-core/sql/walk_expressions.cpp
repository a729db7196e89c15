// The walker's columns, functions, operators and casts.
#include <algorithm>
#include <utility>

#include "cbc-core/sql/built_ins.hpp"
#include "cbc-core/sql/walker.hpp"

namespace cbc::sql {
namespace {

bool has_parameter(Node node) {
  return node["ParamRef"] || std::ranges::any_of(node.items(), has_parameter) ||
         std::ranges::any_of(node.fields(), [](const auto& field) { return has_parameter(field.second); });
}

}  // namespace

void Walker::visit_column(Node fields) {
  const std::vector<std::string> names = fields.names();
  const std::string& name = names.back();
  if (name == "ctid" || name == "xmin" || name == "xmax" || name == "cmin" || name == "cmax") {
    charge(Hazard::varies, name);
  }
  column_names_.insert(name);
  if (scope_->resolve(names, scope_->visible)) return;
  if (names.size() == 1) {
    if (name.empty()) return read_every_column(0);
    whole_rows_.insert(name);
    return text_.names.use(name);
  }
  // It is `t.*`, a column, or a function or cast written as `t.name`.
  const std::string& qualifier = names[names.size() - 2];
  text_.names.use(qualifier);
  const bool is_call =
      text_.names.may_pass_value(qualifier, name) ? apply_to_value(name, fields) : call({name}, 1, true);
  if (name.empty() || is_call || catalog_.globals().types.contains(name)) whole_rows_.insert(qualifier);
  if (!is_call) text_.names.use(name);
}

void Walker::visit_call(Node function_call) {
  const std::string name = function_call["funcname"].last_name();
  if (visit_current_setting(function_call)) return;
  if (looks_up_types(name) && calls_built_in(function_call, name) && read_type_catalogs()) return;
  const std::vector<Node> arguments = function_call["args"].items();
  const std::size_t ordered =
      function_call["agg_within_group"] ? function_call["agg_order"].items().size() : 0;
  const bool is_cast = arguments.size() == 1 && catalog_.globals().types.contains(name);
  converts_zone_ |= name == "timezone";
  has_time_of_day_ |= name == "make_time";
  if (is_cast) use_type(name, arguments.front());
  // unnest(a, b) in FROM is syntax for two calls.
  if (!call(function_call["funcname"].names(), name == "unnest" ? 1 : arguments.size() + ordered) &&
      !is_cast) {
    charge_unknown(name);
  }
}

// `(value).name` is a field, or else a call or a cast.
void Walker::visit_indirection(Node indirection) {
  text_.names.admit_fields();
  for (const std::string& name : indirection["indirection"].names()) {
    if (!apply_to_value(name, indirection)) text_.names.use(name);
  }
}

// Charges the function and the cast of that name, and says whether there is either.
bool Walker::apply_to_value(const std::string& name, Node value) {
  const bool is_cast = catalog_.globals().types.contains(name);
  if (is_cast) use_type(name, value);
  return call({name}, 1) || is_cast;
}

void Walker::visit_sql_value(Node value) {
  const std::string name = value["op"].text().substr(std::string_view{"SVFOP_"}.size());
  if (name.find("TIME") != std::string::npos || name.find("DATE") != std::string::npos) {
    charge(Hazard::varies, name);
  }
}

std::vector<const Function*> Walker::overloads(const std::vector<std::string>& names) const {
  const auto schemas = names.size() > 1 ? std::vector{names[names.size() - 2]} : search_path();
  const auto named = catalog_.globals().functions.find(names.back());
  std::vector<const Function*> visible;
  if (named == catalog_.globals().functions.end()) return visible;
  for (const Function& function : named->second) {
    if (function.schema.empty() || std::count(schemas.begin(), schemas.end(), function.schema))
      visible.push_back(&function);
  }
  return visible;
}

// Charges every overload that the call could mean, and says whether there is one.
bool Walker::call(const std::vector<std::string>& names, std::size_t argument_count, bool only_on_rows) {
  const std::string& name = names.back();
  bool found = false;
  for (const Function* const function : overloads(names)) {
    if (argument_count < function->least_arguments || argument_count > function->most_arguments) continue;
    if (only_on_rows && !function->takes_row) continue;
    found = true;
    if (!function->schema.empty()) note_meaning(function->schema + "." + name + " " + function->types);
    charge(function->hazard, name);
    if (function->schema.empty()) verdict_.pins |= built_in_pins(name);
    for (const std::string& column : function->result_columns) text_.names.define(column);
    walk_bodies(name, *function);
  }
  return found;
}

void Walker::walk_bodies(const std::string& name, const Function& function) {
  const auto walk_body = [&](const std::string& body, bool is_deparsed) {
    Text text{is_deparsed};
    text.names.define_parameters(name, function);
    if (!function.is_immutable || is_in_immutable_) return walk_definition(body, name, std::move(text));
    // What it reaches must be looked at again, even if the statement also reaches it in another way.
    auto seen = std::exchange(definitions_seen_, {});
    is_in_immutable_ = true;
    if (seen_in_immutable_.insert(&body).second) walk_definition(body, name, std::move(text));
    is_in_immutable_ = false;
    definitions_seen_ = std::move(seen);
  };
  if (!function.body.empty()) walk_body(function.body, false);
  if (!function.standard_body) return;
  const auto& bodies = catalog_.globals().standard_bodies;
  const auto body = bodies.find(function.standard_body);
  body == bodies.end() ? charge(Hazard::unknown_code, name) : walk_body(body->second, true);
}

void Walker::use_operator(Node name) {
  const std::string symbol = name.last_name();
  if (!catalog_.is_presumed() && !catalog_.globals().operator_names.contains(symbol)) charge_unknown(symbol);
  const auto found = catalog_.globals().operators.find(symbol);
  if (found == catalog_.globals().operators.end()) return;
  note_meaning(found->first);
  verdict_.only_varies &= found->second == Hazard::none;
  charge(found->second, found->first);
}

void Walker::use_type(const std::string& name, Node cast_argument) {
  const auto found = catalog_.globals().types.find(name);
  if (found == catalog_.globals().types.end()) {
    verdict_.refuse(Reason::unknown_name, name);
    return charge(catalog_.is_presumed() ? Hazard::none : Hazard::unknown_code, name);
  }
  const bool is_lookup =
      looks_up_types(name) && found->second.hazard == Hazard::varies && read_type_catalogs();
  if (!is_lookup) charge(found->second.hazard, name);
  has_time_of_day_ |= name == "time";
  // Text that holds 'now' reads the clock when it is cast.
  if (found->second.may_read_clock && has_parameter(cast_argument)) verdict_.keeps_text_parameters = false;
  if (cast_argument && found->second.may_read_clock && !cannot_be_text(cast_argument)) {
    charge(Hazard::varies, "a cast to " + name);
  }
}

// Constants and the statement's parameters pass too, because their values are checked.
bool Walker::cannot_be_text(Node expression) const {
  if (expression["A_Const"] || (expression["ParamRef"] && definition_depth_ == 0)) return true;
  if (const Node cast = expression["TypeCast"]) {
    return returns_time(cast["typeName"]["names"].last_name()) ||
           (!cast["typeName"]["typmods"] && cast["arg"]["A_Const"]);
  }
  if (const Node column = expression["ColumnRef"]) {
    const auto place = scope_->resolve(column["fields"].names(), scope_->visible);
    return place && place->column->is_temporal;
  }
  if (expression["A_Expr"]["kind"].text() == "AEXPR_OP") {
    const std::string name = expression["A_Expr"]["name"].last_name();
    return name == "+" || name == "-";
  }
  const std::string function = expression["FuncCall"]["funcname"].last_name();
  if (returns_time(function)) return true;
  const bool passes_through = function == "min" || function == "max";
  const std::vector<Node> parts = passes_through ? expression["FuncCall"]["args"].items()
                                  : expression["CoalesceExpr"]
                                      ? expression["CoalesceExpr"]["args"].items()
                                      : expression["A_ArrayExpr"]["elements"].items();
  return !parts.empty() &&
         std::all_of(parts.begin(), parts.end(), [&](Node part) { return cannot_be_text(part); });
}

}  // namespace cbc::sql
