#include "testbed/machines/image.hpp"

#include <fmt/format.h>

#include <sstream>

#include "support/error.hpp"
#include "support/system.hpp"
#include "testbed/hosts/package.hpp"
#include "testbed/nodes/process.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

constexpr const char* suite = "bookworm";

// mmdebstrap runs its hooks in a shell, with the root as $1. Paths reach them through the environment.
constexpr const char* download_hook =
    "--customize-hook=APT_CONFIG=\"$MMDEBSTRAP_APT_CONFIG\" apt-get install --yes --download-only "
    "--no-install-recommends \"$CBC_PACKAGE\" postgresql-15 iproute2 memcached openssl";
constexpr const char* account_hook =
    "--customize-hook=chroot \"$1\" useradd --create-home --shell /bin/bash admin && "
    "echo 'admin ALL=(ALL) NOPASSWD: ALL' >\"$1/etc/sudoers.d/admin\" && rm \"$1\"/etc/ssh/ssh_host_*";
// They would look for the network, or take CPU time during a run.
constexpr const char* timers_hook =
    "--customize-hook=chroot \"$1\" systemctl mask apt-daily.timer apt-daily-upgrade.timer "
    "dpkg-db-backup.timer console-getty.service";

std::string own_mirror(Scratch& scratch) {
  std::istringstream lines{
      run_to_end(scratch, {.command = {find_program("apt-get", "apt"), "indextargets", "--format",
                                       "$(ORIGIN) $(CODENAME) $(REPO_URI)"}})};
  for (std::string line; std::getline(lines, line);) {
    if (const auto words = words_of(line); words.size() == 3 && words[0] == "Debian" && words[1] == suite)
      return words[2];
  }
  throw SetupError{"apt knows no mirror of Debian 12; add one to its sources, and run: apt-get update"};
}

}  // namespace

void build_image(Scratch& scratch, const fs::path& root) {
  const fs::path package = scratch.folder() / "globecbc.deb", options = scratch.new_path("apt");
  write_package(scratch, package);
  // Such as a proxy.
  replace_file(options,
               run_to_end(scratch, {.command = {find_program("apt-config", "apt"), "dump", "--no-empty",
                                                "Acquire::http", "Acquire::https",
                                                "Acquire::Check-Valid-Until", "Acquire::Check-Date"}}));
  // In a mount namespace of its own, so that no mount outlives it, however it ends.
  run_to_end(
      scratch,
      {.command = {find_program("unshare", "util-linux"), "--mount", find_program("mmdebstrap", "mmdebstrap"),
                   "--mode=root", "--variant=apt", "--skip=cleanup/apt", "--aptopt=" + options.string(),
                   "--include=systemd,systemd-sysv,dbus,openssh-server,sudo,python3", download_hook,
                   account_hook, timers_hook, suite, root, own_mirror(scratch)},
       .environment = {"CBC_PACKAGE=" + package.string()},
       .stop_signal = SIGTERM});
}

}  // namespace cbc::lab
