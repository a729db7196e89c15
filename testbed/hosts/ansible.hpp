#pragma once

#include <map>
#include <string>

#include "testbed/nodes/scratch.hpp"

namespace cbc::lab {

// Runs our playbooks on one inventory. The user's own Ansible settings hold, but nothing can prompt.
class Ansible {
 public:
  using Variables = std::map<std::string, std::string>;

  // Throws SetupError.
  Ansible(Scratch& scratch, const std::filesystem::path& inventory);
  Ansible(const Ansible&) = delete;
  Ansible& operator=(const Ansible&) = delete;
  // Closes the SSH connections that the playbooks shared.
  ~Ansible();

  // Returns what went wrong, or nothing. Throws Interrupted.
  std::string attempt(const std::string& playbook, const Variables& variables, std::size_t hosts);
  // Throws a SetupError instead: "cannot ACTION: ...".
  void play(const std::string& action, const std::string& playbook, const Variables& variables,
            std::size_t hosts);

 private:
  Scratch& scratch_;
  std::filesystem::path program_;
  std::filesystem::path inventory_;
  std::filesystem::path ssh_;
  std::filesystem::path connections_;
};

// The failures in ansible-playbook's output, one for each host, without the rest.
std::string failures_in(const std::string& output);

}  // namespace cbc::lab
