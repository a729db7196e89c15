#pragma once

#include <string>
#include <vector>

// A program's man page and shell completion, written from the same words as its --help.
namespace cbc {

struct OptionHelp {
  std::string name;   // "--out", or an operand's
  std::string value;  // what it takes; empty for a switch
  std::string purpose;
};

struct CommandHelp {
  std::string name;
  std::string purpose;
  std::vector<OptionHelp> options;
  std::vector<CommandHelp> commands;
};

std::string man_page(const CommandHelp& program);
// For bash. With bashcompinit, zsh takes it too.
std::string shell_completion(const CommandHelp& program);

}  // namespace cbc
