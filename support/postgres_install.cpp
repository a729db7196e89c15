#include "support/postgres_install.hpp"

#include <fmt/format.h>
#include <pwd.h>
#include <sys/stat.h>

#include <sstream>
#include <thread>

#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc {

namespace fs = std::filesystem;

namespace {

// A socket's path has at most 107 bytes, and a run's folder and the socket's name need the rest.
constexpr std::size_t longest_scratch_path = 72;

// Debian keeps the servers off PATH, one folder per major version.
constexpr std::string_view debians_folder = "/usr/lib/postgresql";

fs::path newest_postgres_programs() {
  fs::path newest;
  const auto major = [](const fs::path& folder) { return atoi(folder.filename().c_str()); };
  for (const fs::path& folder : entries_of(debians_folder)) {
    if (fs::exists(folder / "bin/initdb") && major(folder) > major(newest)) newest = folder;
  }
  return newest.empty() ? fs::canonical(find_program("initdb", "postgresql-15")).parent_path()
                        : newest / "bin";
}

std::optional<Account> postgres_account() {
  if (geteuid() != 0) return std::nullopt;
  const passwd* const entry = getpwnam("postgres");
  if (!entry) {
    throw SetupError{
        "PostgreSQL does not run as root, and there is no account 'postgres'; install postgresql-15"};
  }
  return Account{entry->pw_uid, entry->pw_gid};
}

void require_passage(const Account& account, const fs::path& scratch) {
  for (fs::path folder = scratch; folder.has_relative_path(); folder = folder.parent_path()) {
    struct stat status {};
    if (stat(folder.c_str(), &status) != 0) continue;
    const mode_t search = status.st_uid == account.user    ? S_IXUSR
                          : status.st_gid == account.group ? S_IXGRP
                                                           : S_IXOTH;
    if (status.st_mode & search) continue;
    throw SetupError{fmt::format(
        "the account 'postgres' cannot enter {}; set TMPDIR to a folder that it can reach, such as /var/tmp",
        folder.string())};
  }
}

}  // namespace

PostgresInstall::PostgresInstall() : programs_{newest_postgres_programs()}, account_{postgres_account()} {}

void PostgresInstall::prefer_version(unsigned major, const fs::path& scratch) {
  const char* const path = getenv("PATH");
  std::istringstream folders{fmt::format("{}/{}/bin:{}", debians_folder, major, path ? path : "")};
  for (std::string folder; std::getline(folders, folder, ':');) {
    std::error_code missing;
    const fs::path initdb = fs::canonical(fs::path{folder} / "initdb", missing);
    if (missing || !folder.starts_with('/')) continue;
    fs::remove(scratch, missing);
    ChildProcess asked{{.command = {initdb, "--version"}, .log = scratch}};
    while (asked.running()) std::this_thread::sleep_for(std::chrono::milliseconds{2});
    if (asked.output().find(fmt::format("(PostgreSQL) {}", major)) == std::string::npos) continue;
    programs_ = initdb.parent_path();
    return;
  }
}

Launch PostgresInstall::tool(const std::string& name, std::vector<std::string> arguments) const {
  arguments.insert(arguments.begin(), programs_ / name);
  // On SIGQUIT a server ends its children and frees its shared memory, with no checkpoint.
  return {.command = std::move(arguments),
          .environment = {"LC_ALL=C"},
          .account = account_,
          .stop_signal = name == "postgres" ? SIGQUIT : SIGTERM};
}

void PostgresInstall::require_usable(const fs::path& folder) const {
  if (folder.native().size() > longest_scratch_path) {
    throw SetupError{fmt::format("{} is too long a path to hold a Unix socket; set TMPDIR to a shorter one",
                                 folder.string())};
  }
  if (account_) require_passage(*account_, folder);
}

void PostgresInstall::give_away(const fs::path& path, mode_t mode) const {
  if (chmod(path.c_str(), mode) != 0 || (account_ && chown(path.c_str(), account_->user, account_->group))) {
    fail_with_errno("hand " + path.string() + " to PostgreSQL", "set TMPDIR to a local file system");
  }
}

uid_t PostgresInstall::owner() const { return account_ ? account_->user : geteuid(); }

bool is_postgres_ready(std::string_view log) {
  const auto says = [&](std::string_view text) { return log.find(text) != std::string_view::npos; };
  return says("ready to accept connections") ||
         (says("ready to accept read-only connections") && says("started streaming WAL"));
}

}  // namespace cbc
