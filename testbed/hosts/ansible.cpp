#include "testbed/hosts/ansible.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <sstream>

#include "support/error.hpp"
#include "support/system.hpp"
#include "support/text_file.hpp"
#include "testbed/nodes/interruption.hpp"
#include "testbed/nodes/process.hpp"
#include "testbed/runner/installation.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

constexpr std::size_t least_forks = 20;

// Ansible takes neither a byte-order mark nor UTF-16, so it gets a copy of such a file, beside the same
// folders of variables.
fs::path readable_inventory(Scratch& scratch, const fs::path& given) {
  if (access(given.c_str(), R_OK) != 0) {
    fail_with_errno(
        "read the inventory " + given.string(),
        fmt::format("there are examples in {}", (data_root() / "playbooks/inventories").string()));
  }
  const fs::path file = fs::absolute(given);
  if (!fs::is_regular_file(file)) return file;
  const std::string bytes = contents_of(file);
  if (encoding_of(bytes) == "UTF-8" && !bytes.starts_with(byte_order_mark)) return file;
  const fs::path folder = scratch.new_path("inventory");
  create_private_folder(folder);
  for (const char* const variables : {"group_vars", "host_vars"}) {
    if (fs::exists(file.parent_path() / variables))
      fs::create_symlink(file.parent_path() / variables, folder / variables);
  }
  replace_file(folder / file.filename(), read_text_file(file));
  return folder / file.filename();
}

// It gives a host that has vanished up after 20 s. Any variable for ssh's arguments would replace the user's
// own.
fs::path impatient_ssh(Scratch& scratch) {
  const fs::path script = scratch.new_path("impatient-ssh");
  replace_file(script, "#!/bin/sh\nexec ssh -o ServerAliveInterval=5 -o ServerAliveCountMax=4 \"$@\"\n");
  fs::permissions(script, fs::perms::owner_all);
  return access(script.c_str(), X_OK) == 0 ? script : "ssh";
}

// Marked so that Ansible does not take braces in a path for a template.
std::string as_extra_variables(const Ansible::Variables& variables) {
  auto json = nlohmann::json::object();
  for (const auto& [name, value] : variables) json[name]["__ansible_unsafe"] = value;
  return json.dump();
}

std::string reason_in(const nlohmann::json& result) {
  for (const char* const key : {"stderr", "msg", "censored"}) {
    if (result.contains(key) && result[key].is_string() && !result[key].get<std::string>().empty())
      return result[key];
  }
  return result.dump();
}

}  // namespace

std::string failures_in(const std::string& output) {
  std::map<std::string, std::string> reasons;
  std::string others;
  std::istringstream lines{output};
  for (std::string line; std::getline(lines, line);) {
    // "fatal: [HOST]: FAILED! => JSON", or "failed: [HOST] (item=...) => JSON". A host's last one counts.
    const auto arrow = line.find(" => {");
    if (arrow == std::string::npos || !(line.starts_with("fatal: [") || line.starts_with("failed: ["))) {
      if (!line.empty() && !line.ends_with("***")) others += "\n  " + line;
      continue;
    }
    const auto result = nlohmann::json::parse(line.substr(arrow + 4), nullptr, false);
    const auto name = line.find('[') + 1;
    std::string reason = result.is_object() ? reason_in(result) : line;
    reason.erase(reason.find_last_not_of("\r\n") + 1);
    reasons[line.substr(name, line.find_first_of(" ]", name) - name)] = reason;
  }
  std::string text;
  for (const auto& [host, reason] : reasons) {
    if (!text.ends_with(": " + reason)) text += fmt::format("\n  {}: {}", host, reason);
  }
  return text.empty() ? others : text;
}

Ansible::Ansible(Scratch& scratch, const fs::path& inventory)
    : scratch_{scratch},
      program_{find_program("ansible-playbook", "ansible-core")},
      inventory_{readable_inventory(scratch, inventory)},
      ssh_{impatient_ssh(scratch)},
      connections_{scratch.new_path("ssh")} {
  create_private_folder(connections_);
}

Ansible::~Ansible() {
  for (const fs::path& socket : entries_of(connections_)) {
    try {
      ChildProcess ssh{{.command = {find_program("ssh", "openssh-client"), "-F", "none", "-O", "exit", "-S",
                                    socket, "unused"},
                        .log = "/dev/null"}};
      for (int turn = 0; turn < 200 && ssh.running(); ++turn) usleep(5000);
    } catch (const SetupError&) {
      // The connection closes by itself within a minute.
    }
  }
}

std::string Ansible::attempt(const std::string& playbook, const Variables& variables, std::size_t hosts) {
  Process process{
      scratch_,
      // The hosts of a run wait for each other, so each needs a fork of its own.
      {.command = {program_, "--inventory", inventory_, "--forks",
                   std::to_string(std::max(least_forks, hosts)), "--extra-vars",
                   as_extra_variables(variables), data_root() / "playbooks" / playbook},
       .environment = {"LC_ALL=C.UTF-8", "ANSIBLE_STDOUT_CALLBACK=default",
                       "ANSIBLE_CALLBACK_RESULT_FORMAT=json", "ANSIBLE_NOCOLOR=1", "ANSIBLE_FORCE_COLOR=0",
                       "ANSIBLE_NOCOWS=1", "ANSIBLE_VERBOSITY=0", "ANSIBLE_DISPLAY_OK_HOSTS=0",
                       "ANSIBLE_DISPLAY_SKIPPED_HOSTS=0", "ANSIBLE_INVENTORY_UNPARSED_FAILED=1",
                       "ANSIBLE_SSH_CONTROL_PATH_DIR=" + connections_.string(),
                       "ANSIBLE_SSH_EXECUTABLE=" + ssh_.string()},
       .log = scratch_.new_path("log"),
       .stop_signal = SIGTERM,
       .without_terminal = true}};
  while (process.running()) pause_briefly();
  if (process.succeeded()) return "";
  const std::string failures = failures_in(process.output());
  return failures.empty() ? " ansible-playbook " + process.ending() : failures;
}

void Ansible::play(const std::string& action, const std::string& playbook, const Variables& variables,
                   std::size_t hosts) {
  const std::string failures = attempt(playbook, variables, hosts);
  if (!failures.empty()) throw SetupError{fmt::format("cannot {}:{}", action, failures)};
}

}  // namespace cbc::lab
