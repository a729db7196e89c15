#include "testbed/runner/own_workload.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "emulated-browsers/own/visitor.hpp"
#include "support/system.hpp"
#include "testbed/clients/pgbench.hpp"
#include "testbed/runner/settings.hpp"

namespace cbc::lab {
namespace {

std::vector<std::string> read_dump_paths(const Choice& choice) {
  std::vector<std::string> paths;
  for (const TomlValue& dump : choice.value.one_or_many()) {
    paths.push_back(dump.parsed([&](const std::string& name) {
      const auto path = std::filesystem::absolute(choice.base / name).lexically_normal();
      if (access(path.c_str(), R_OK) != 0)
        fail_with_errno("read " + path.string(), "give the path of a file that pg_dump wrote");
      return path.string();
    }));
  }
  return paths;
}

std::vector<std::string> read_variables(const std::vector<TomlValue>& tables) {
  const auto is_of_name = [](unsigned char letter) {
    return std::isalnum(letter) || letter == '_' || letter >= 0x80;
  };
  std::map<std::string, std::string> values;
  for (const TomlValue& table : tables) {
    for (const auto& [name, value] : table.entries()) {
      if (name.empty() || std::isdigit(static_cast<unsigned char>(name[0])) ||
          !std::all_of(name.begin(), name.end(), is_of_name))
        value.fail("write a variable's name with letters, digits and '_', and no digit first");
      if ((values[name] = value.scalar_text()).empty()) value.fail("pgbench takes no empty value; give one");
    }
  }
  std::vector<std::string> variables;
  variables.reserve(values.size());
  for (const auto& [name, value] : values) variables.push_back(fmt::format("{}={}", name, value));
  return variables;
}

std::vector<std::string> read_scripts(const Choice& choice) {
  std::vector<std::string> scripts;
  for (const TomlValue& script : choice.value.one_or_many())
    scripts.push_back(script.parsed(
        [&](const std::string& text) { return PgbenchScript::named(text, choice.base).text(); }));
  if (scripts.empty()) choice.value.fail("the list is empty; name a script");
  return scripts;
}

std::string read_command(const std::optional<Choice>& choice) {
  if (choice && words_of(choice->value.string()).empty())
    choice->value.fail("this is empty; write a shell command");
  return choice ? choice->value.string() : "";
}

void check_load(const OwnChoices& choices, const Settings& settings) {
  const auto& [schema, pgbench, command, site_command, define] = choices;
  if (pgbench.has_value() + command.has_value() + site_command.has_value() > 1)
    (command ? command : pgbench)->value.fail("give only one of pgbench, command and site_command");
  if (settings.own.has_client() && !settings.graph.empty())
    (command ? command : pgbench)->value.fail("this has no browsers; leave out the graph");
  const Choice& any = schema ? *schema : pgbench ? *pgbench : command ? *command : *site_command;
  if (settings.hotspot) any.value.fail("only our own sites redirect their browsers; leave out hotspot");
  if (command && settings.rate > 0) command->value.fail("this sets its own pace; leave out the rate");
  if (pgbench && (!settings.rate_curve.empty() || settings.arrivals != "poisson"))
    pgbench->value.fail("it has only Poisson arrivals at a level rate; leave out rate_curve and arrivals");
}

}  // namespace

void choose_own_workload(const OwnChoices& choices, Settings& settings) {
  if (!choices.pgbench && !choices.define.empty())
    choices.define.back().fail("these are variables of pgbench; name a script, or leave them out");
  if (!choices.schema && !choices.pgbench && !choices.command && !choices.site_command) return;
  settings.workload = browsers::own::workload_name;
  settings.own = {choices.schema ? read_dump_paths(*choices.schema) : std::vector<std::string>{},
                  choices.pgbench ? read_scripts(*choices.pgbench) : std::vector<std::string>{},
                  read_variables(choices.define), read_command(choices.command),
                  read_command(choices.site_command)};
  settings.data = fmt::format("{}", fmt::join(settings.own.dumps, ", "));
  settings.mix.clear();
  if (choices.command) settings.browsers = settings.edges;
  check_load(choices, settings);
}

}  // namespace cbc::lab
