#include "support/manual.hpp"

#include <fmt/format.h>

namespace cbc {
namespace {

constexpr const char* man_head = R"(.TH {name} 1 "" "GlobeCBC {version}" "User Commands"
.SH NAME
{name} \- {purpose}
.SH SYNOPSIS
.B {name}
.I COMMAND
[\fIOPTIONS\fR]
.SH COMMANDS
)";

constexpr const char* man_foot = R"(.SH SEE ALSO
.BR cbc\-proxy (1),
.BR cbc\-lab (1),
and the manual in
.IR /usr/share/doc/globecbc .
)";

// Where no flag or command fits, bash completes file names.
constexpr const char* completion_script = R"(_{function}() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} choices=
  if ((COMP_CWORD == 1)); then
    choices="{commands}--help --version"
  elif [[ $word == -* ]]; then
    case ${{COMP_WORDS[1]}} in
{cases}    esac
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}}
complete -o default -F _{function} {name}
)";

std::string as_roff(std::string_view text) {
  // The empty glyph keeps a leading dot or apostrophe from being a request.
  std::string roff = text.starts_with('.') || text.starts_with('\'') ? "\\&" : "";
  for (const char letter : text) roff += letter == '\\' ? "\\e" : letter == '-' ? "\\-" : std::string{letter};
  return roff;
}

}  // namespace

std::string man_page(const CommandHelp& program) {
  std::string page =
      fmt::format(man_head, fmt::arg("name", as_roff(program.name)), fmt::arg("version", CBC_VERSION),
                  fmt::arg("purpose", as_roff(program.purpose)));
  for (const CommandHelp& command : program.commands) {
    page += fmt::format(".SS {} {}\n{}\n", as_roff(program.name), as_roff(command.name),
                        as_roff(command.purpose));
    for (const auto& [name, value, purpose] : command.options)
      page +=
          fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", as_roff(name), as_roff(value), as_roff(purpose));
  }
  return page + man_foot;
}

std::string shell_completion(const CommandHelp& program) {
  std::string commands, cases, function;
  for (const char letter : program.name) function += letter == '-' ? '_' : letter;
  for (const CommandHelp& command : program.commands) {
    commands += command.name + ' ';
    std::string flags;
    for (const OptionHelp& option : command.options) {
      if (option.name.starts_with('-')) flags += option.name + ' ';
    }
    cases += fmt::format("      {}) choices=\"{}--help\" ;;\n", command.name, flags);
  }
  return fmt::format(completion_script, fmt::arg("function", function), fmt::arg("name", program.name),
                     fmt::arg("commands", commands), fmt::arg("cases", cases));
}

}  // namespace cbc
