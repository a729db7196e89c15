#include "testbed/hosts/agent/systemd.hpp"

#include <fmt/format.h>
#include <pwd.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "support/cgroup_mounts.hpp"
#include "support/error.hpp"
#include "support/system.hpp"
#include "testbed/hosts/layout.hpp"
#include "testbed/nodes/process.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

std::string systemctl(Scratch& scratch, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), find_program("systemctl", "systemd"));
  return run_to_end(scratch, {.command = std::move(arguments)});
}

bool is_active(Scratch& scratch, const std::string& unit) {
  return systemctl(scratch, {"show", "--property=ActiveState", "--value", unit}).starts_with("activ");
}

void set_slice_properties(Scratch& scratch, const std::string& node,
                          const std::vector<std::string>& properties) {
  std::vector<std::string> arguments{"set-property", "--runtime", on_host::slice_of(node)};
  arguments.insert(arguments.end(), properties.begin(), properties.end());
  systemctl(scratch, arguments);
}

void forget_slice_properties() {
  for (const fs::path& folder : entries_of("/run/systemd/system.control")) {
    const std::string name = folder.filename();
    if (name.starts_with("globecbc-") && name.ends_with(".slice.d")) fs::remove_all(folder);
  }
}

CgroupPlace cgroup_of_slice(const std::string& node) {
  const std::string mountinfo = contents_of("/proc/self/mountinfo");
  const auto find = [&](std::string_view controller) {
    return own_cgroup(controller, mountinfo,
                      fmt::format("0:{}:/{}/{}\n", controller, on_host::top_slice, on_host::slice_of(node)));
  };
  const fs::path unified = find("").value_or("");
  // Where cpuacct is mounted apart from cpu, systemd may leave it unused. Its v2 groups always count.
  if (const auto cpu = find("cpu"))
    return {1, *cpu, unified.empty() ? find("cpuacct").value_or(*cpu) : unified, find("memory").value_or("")};
  return {2, unified, unified, unified};
}

void notify_ready() {
  const char* const path = getenv("NOTIFY_SOCKET");
  if (!path) return;
  sockaddr_un address{.sun_family = AF_UNIX};
  const std::size_t length = std::string_view{path}.copy(address.sun_path, sizeof address.sun_path - 1);
  if (path[0] == '@') address.sun_path[0] = '\0';
  const FileDescriptor sender{socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  constexpr std::string_view message = "READY=1";
  if (sendto(sender.get(), message.data(), message.size(), 0, reinterpret_cast<const sockaddr*>(&address),
             offsetof(sockaddr_un, sun_path) + length) < 0) {
    fail_with_errno("notify systemd");
  }
}

Account lab_account() {
  const passwd* const entry = getpwnam(on_host::account);
  if (!entry)
    throw SetupError{fmt::format("there is no account '{}'; run playbooks/site.yml", on_host::account)};
  return {entry->pw_uid, entry->pw_gid};
}

}  // namespace cbc::lab
