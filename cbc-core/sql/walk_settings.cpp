// The walker's SHOW, current_setting() and set_config().
#include <algorithm>

#include "cbc-core/sql/walker.hpp"

namespace cbc::sql {
namespace {

Node without_cast_to_text(Node expression) {
  const Node type = expression["TypeCast"]["typeName"];
  const std::string name = type["names"].last_name();
  const bool is_to_text = (name == "text" || name == "varchar") && !type["typmods"] && !type["arrayBounds"];
  return is_to_text ? expression["TypeCast"]["arg"] : expression;
}

}  // namespace

// Whether it is a plain call of PostgreSQL's own function of that name.
bool Walker::calls_built_in(Node function_call, std::string_view name) const {
  const auto is_plain = [](const auto& field) {
    return field.first == "funcname" || field.first == "args" || field.first == "funcformat" ||
           field.first == "location";
  };
  if (function_call["funcname"].last_name() != name || !std::ranges::all_of(function_call.fields(), is_plain))
    return false;
  const std::vector<std::string> names = function_call["funcname"].names();
  const auto meanings = overloads(names);
  return !meanings.empty() && (names.size() == 1 || (names.size() == 2 && names.front() == "pg_catalog")) &&
         std::ranges::all_of(meanings, [](const Function* function) { return function->schema.empty(); });
}

void Walker::visit_show(Node show) {
  const std::string name = in_lower_case(show["name"].text());
  if (name == "all") verdict_.refuse(Reason::utility);
  verdict_.settings.push_back(name);
}

// False unless the setting's name is a constant. A plan may keep the value of an immutable function from
// other settings.
bool Walker::visit_current_setting(Node function_call) {
  if (is_in_immutable_ || !calls_built_in(function_call, "current_setting") || !function_call["args"])
    return false;
  const Node name = without_cast_to_text(function_call["args"].items().front());
  if (!name["A_Const"]["sval"]) return false;
  if (definition_depth_ > 0) {
    verdict_.settings.push_back(in_lower_case(name["A_Const"]["sval"]["sval"].text()));
    return true;
  }
  const auto source = value_source(name, sql_, tokens_);
  if (source) verdict_.literals_that_name_settings.push_back(source->index);
  return source.has_value();
}

bool Walker::visit_set_configs(Node select) {
  const auto is_plain = [](const auto& field) {
    return field.first == "targetList" || field.first == "limitOption" || field.first == "op";
  };
  if (!select["targetList"] || !std::ranges::all_of(select.fields(), is_plain)) return false;
  std::vector<SetConfig> calls;
  for (const Node target : select["targetList"].items()) {
    const Node function_call = target["ResTarget"]["val"]["FuncCall"];
    const std::vector<Node> arguments = function_call["args"].items();
    if (arguments.size() != 3 || !calls_built_in(function_call, "set_config")) return false;
    const auto name = value_source(without_cast_to_text(arguments[0]), sql_, tokens_),
               value = value_source(without_cast_to_text(arguments[1]), sql_, tokens_);
    const Node is_local = arguments[2]["A_Const"]["boolval"], column = target["ResTarget"]["name"];
    if (!name || !value || !is_local) return false;
    calls.push_back(
        {*name, *value, is_local["boolval"].number() != 0, column ? column.text() : "set_config"});
  }
  verdict_.refuse(Reason::utility);
  verdict_.effects |= {.leaves_cache = true, .changes_settings = true};
  verdict_.set_configs = std::move(calls);
  return true;
}

}  // namespace cbc::sql
