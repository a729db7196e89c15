#include "testbed/machines/access.hpp"

#include <fmt/format.h>

#include <map>

#include "support/system.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

// The addresses mean something only behind the switch, so they stand nowhere but beside this ProxyCommand.
constexpr const char* ssh_host_entry = R"(Host {name}
  ProxyCommand {nsenter} --net={folder}/switch {nc} {address} 22
  User admin
  IdentityFile {folder}/id_ed25519
  IdentitiesOnly yes
  UserKnownHostsFile {folder}/known_hosts

)";

// Returns the public key's line.
std::string make_key(Scratch& scratch, const fs::path& file) {
  run_to_end(scratch, {.command = {find_program("ssh-keygen", "openssh-client"), "-q", "-t", "ed25519", "-N",
                                   "", "-C", "cbc-lab", "-f", file}});
  return contents_of(file.string() + ".pub");
}

std::string inventory_of(const LocalMachines& machines, const fs::path& folder) {
  std::map<std::string, std::string> groups;
  for (const LocalMachine& machine : machines.all()) groups[machine.group] += machine.name + '\n';
  return fmt::format(
      "[origin]\n{}\n[edges]\n{}\n{}\n[all:vars]\nansible_ssh_common_args=\"-F {}\"\n", groups["origin"],
      groups["edges"],
      groups["browsers"].empty() ? "[browsers:children]\nedges\n" : "[browsers]\n" + groups["browsers"],
      (folder / ssh_config_file_name).string());
}

}  // namespace

void write_access(Scratch& scratch, const LocalMachines& machines, const fs::path& folder) {
  replace_file(folder / ".gitignore", "*\n");
  const std::string user_key = make_key(scratch, folder / "id_ed25519");
  std::string known_hosts, config;
  for (const LocalMachine& machine : machines.all()) {
    known_hosts += machine.name + ' ' + make_key(scratch, machine.root / "etc/ssh/ssh_host_ed25519_key");
    fs::create_directory(machine.root / "home/admin/.ssh");
    replace_file(machine.root / "home/admin/.ssh/authorized_keys", user_key);
    config += fmt::format(ssh_host_entry, fmt::arg("name", machine.name),
                          fmt::arg("address", machine.address), fmt::arg("folder", folder.string()),
                          fmt::arg("nsenter", find_program("nsenter", "util-linux").string()),
                          fmt::arg("nc", find_program("nc", "netcat-openbsd").string()));
  }
  fs::create_symlink(machines.switch_namespace().path(), folder / "switch");
  replace_file(folder / "known_hosts", known_hosts);
  replace_file(folder / ssh_config_file_name, config);
  replace_file(folder / inventory_file_name, inventory_of(machines, folder));
}

}  // namespace cbc::lab
