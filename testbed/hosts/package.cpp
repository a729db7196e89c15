#include "testbed/hosts/package.hpp"

#include <fmt/format.h>
#include <sys/stat.h>

#include "support/error.hpp"
#include "support/system.hpp"
#include "testbed/nodes/process.hpp"
#include "testbed/runner/installation.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

// Stands for the time of every file in the package: 2020-01-01.
constexpr const char* fixed_time = "SOURCE_DATE_EPOCH=1577836800";

std::vector<std::string> packing_command(const fs::path& folder) {
  if (!is_installed()) {
    find_program("dpkg-shlibdeps", "dpkg-dev");
    find_program("file", "file");
    // CPack writes it again, and could not if root had made it.
    std::error_code ignored;
    fs::remove(programs_folder().parent_path() / "install_manifest.txt", ignored);
    return {CBC_CPACK, "--config", programs_folder().parent_path() / "CPackConfig.cmake", "-B", folder};
  }
  if (programs_folder() != "/usr/bin" || !fs::exists("/var/lib/dpkg/info/globecbc.list")) {
    throw SetupError{
        "this cbc-lab was not installed from a Debian package, so it cannot make one; build one with "
        "`cmake --build build --target package`, and name it in the inventory's variable cbc_package"};
  }
  std::vector<std::string> command{find_program("env", "coreutils"), "--chdir", folder};
  if (geteuid() != 0) command.insert(command.end(), {find_program("fakeroot", "fakeroot"), "-u"});
  command.insert(command.end(), {find_program("dpkg-repack", "dpkg-repack"), "--tag=none",
                                 "--deb-option=-Zgzip", "globecbc"});
  return command;
}

}  // namespace

void write_package(Scratch& scratch, const fs::path& file) {
  const fs::path folder = scratch.new_path("package");
  fs::create_directory(folder);
  const mode_t usual_mask = umask(022);
  run_to_end(scratch, {.command = packing_command(folder), .environment = {fixed_time}});
  umask(usual_mask);
  for (const fs::path& made : entries_of(folder)) {
    if (made.extension() == ".deb") return replace_file(file, contents_of(made));
  }
  throw SetupError{"no package was made; build one with `cmake --build build --target package`"};
}

}  // namespace cbc::lab
